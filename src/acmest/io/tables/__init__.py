"""Any file to checked cells: encodings, dates, workbooks."""

"""Files and DataFrames to records; saved fits and results."""

"""The public calls that read a table and then compute."""

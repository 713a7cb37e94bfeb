"""Checked field data as arrays, with no knowledge of files."""

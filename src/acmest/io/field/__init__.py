"""Cells to records: one module for each kind of table."""

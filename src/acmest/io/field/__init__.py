"""Cells to records, with no fitting.

Each folder uses only those before it: columns, trials, season, area, site, years.
"""

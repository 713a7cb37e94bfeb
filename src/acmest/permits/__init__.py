"""Bounds on deaths, for permits."""

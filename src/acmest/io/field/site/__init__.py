"""A whole site: which file is which table, its settings file, and the joining of its tables."""

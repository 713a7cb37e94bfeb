"""All that touches a file: `tables` makes checked cells, `field` makes records, and `stored` writes results."""

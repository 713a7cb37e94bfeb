"""Everything that touches a file: `tables` makes checked cells, `field` makes records of them, `stored` writes results."""

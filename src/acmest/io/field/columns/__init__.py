"""What every kind of table needs: the roles of columns, the options that act on them, and the doubts about spare ones."""

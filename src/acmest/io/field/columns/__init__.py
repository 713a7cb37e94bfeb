"""What every kind of table needs: the roles of columns, the options for them, and doubts about spare ones."""

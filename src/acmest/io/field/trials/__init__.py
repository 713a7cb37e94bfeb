"""Trial tables: events, persistence and efficiency."""

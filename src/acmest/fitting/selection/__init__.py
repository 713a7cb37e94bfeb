"""Which model each size class gets: what the settings ask for, and what AICc chooses."""

"""The tables of a season: its schedule, its finds and the timing of its deaths."""

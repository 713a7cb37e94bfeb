"""What a command and the app both compute from their options, so that the two give the same numbers."""

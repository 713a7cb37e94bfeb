"""Maximum likelihood, model comparison and the bootstrap."""

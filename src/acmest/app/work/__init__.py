"""The app's jobs, which run in a child process: reading, estimating and reporting."""

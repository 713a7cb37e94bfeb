"""The app: pages on this computer that take dropped files to a report. It calls what the commands call."""

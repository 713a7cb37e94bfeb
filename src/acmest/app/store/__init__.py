"""What the app keeps on disk: each project is a folder of uploads and settings."""

"""What acmest writes: saved fits, settings, checkpoints, exports."""

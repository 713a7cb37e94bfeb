"""Running many tasks on threads, processes or a cluster, with checkpoints. It knows no study by name."""

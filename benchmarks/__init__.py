"""The asv suite, single kernels for pytest-benchmark, and the scripts behind docs/performance.md."""

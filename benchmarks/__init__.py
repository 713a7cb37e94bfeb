"""asv benchmarks (bench_*.py), single kernels for pytest-benchmark, and the comparison with the R peers."""

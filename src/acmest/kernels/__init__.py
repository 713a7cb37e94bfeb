"""Numba kernels: arrays in, arrays out. Callers validate the input and supply all memory."""

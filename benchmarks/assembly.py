"""Counts the vector instructions in each hot kernel. Cached code has no assembly, so use an empty cache:

NUMBA_CACHE_DIR=$(mktemp -d) python -m benchmarks.assembly
"""

import re

from acmest.kernels import detection, newton, placement, regression_newton, simpson, site_draws, slice_sampler

from .suite.kernel_calls import CALLS
from .suite.workloads import print_table

HOT = {
    "series_weibull": detection.even_detection,
    "listed_days": detection.listed_detection,
    "simpson": simpson.simpson_sum,
    "fit": newton.minimise,
    "regression_refits": regression_newton.minimise_regression,
    "site_separate_trials": site_draws.draw_arrivals,
    "sample_parameters": slice_sampler.run_chain,
    "schedule_search": placement.improve_search,
}
ARITHMETIC = r"^\s*v?(?:fn?m(?:add|sub)\d*|mul|add|sub|div)"


def main():
    rows = []
    for call, kernel in HOT.items():
        CALLS[call](1)()
        listing = kernel.inspect_asm(kernel.signatures[0])
        packed, scalar = (len(re.findall(ARITHMETIC + kind, listing, re.MULTILINE)) for kind in ("pd", "sd"))
        rows.append(
            (f"`{kernel.__name__}`", packed, scalar, next((name for name in ("zmm", "ymm") if name in listing), "xmm"))
        )
    print_table("Arithmetic instructions", ["kernel", "vector", "scalar", "registers"], rows)


if __name__ == "__main__":
    main()

import acmest as ac

from . import workloads as load
from .kernel_calls import CALLS


class Kernels:
    params, param_names = [list(CALLS), [1, 10]], ["kernel", "scale"]
    timeout = 300

    def setup(self, kernel, scale):
        self.call = CALLS[kernel](scale)
        self.call()

    def time_call(self, kernel, scale):
        self.call()


class Grid:
    params, param_names = [300_000, 3_000_000], ["points"]
    timeout = 300

    def peakmem_broadcast(self, points):
        ac.reduction_factor(load.grid_model(points // 100), [[days] for days in range(1, 101)])

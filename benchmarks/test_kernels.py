"""Single kernels under pytest-benchmark: pytest benchmarks -k simpson"""

import pytest

from benchmarks.suite.kernel_calls import CALLS


@pytest.mark.parametrize("name", CALLS)
def test_kernel(benchmark, name):
    call = CALLS[name](1)
    expected = type(call())
    assert isinstance(benchmark(call), expected)

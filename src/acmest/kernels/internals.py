"""Whether this Numba has the private parts that make the kernels quick to compile and to call."""

import functools
import pkgutil

import numba

from acmest.errors import warn

_PARTS = (
    "numba.core.codegen:JITCodeLibrary._optimize_functions",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module",
    "numba.core.codegen:JITCodeLibrary._finalize_specific",
    "numba.core.codegen:JITCodeLibrary._get_module_for_linking",
    "numba.core.codegen:JITCodeLibrary._ensure_finalized",
    "numba.core.codegen:JITCodeLibrary._verify_declare_only_symbols",
    "numba.core.compiler:Compiler.define_pipelines",
    "numba.core.cpu:CPUTargetOptions._nrt",
    "numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper",
    "numba.core.cpu:CPUTargetOptions.no_cpython_wrapper",
    "numba.core.dispatcher:Dispatcher.get_call_template",
    "numba.core.event:Listener",
    "numba.core.serialize:dumps",
)


@functools.cache
def warn_of_plain_numba() -> None:
    warn(
        [
            f"Numba {numba.__version__} lacks some parts that acmest uses for speed, so jobs will start and run more "
            "slowly. Results are as accurate. Upgrade acmest, or install an older Numba."
        ]
    )


def _has_all_parts() -> bool:
    try:
        for part in _PARTS:
            pkgutil.resolve_name(part)
    except (AttributeError, ImportError):
        warn_of_plain_numba()
        return False
    return True


HAS_INTERNALS = _has_all_parts()

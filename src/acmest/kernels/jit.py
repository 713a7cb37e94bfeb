"""The decorators that compile every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import overload, register_jitable

from acmest.errors import InputError
from acmest.kernels.cache import cached
from acmest.kernels.internals import HAS_INTERNALS

if numba.config.DISABLE_JIT:
    raise InputError("acmest's kernels cannot run as plain Python. Unset NUMBA_DISABLE_JIT, and run it again.")

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},  # no nnan or ninf: inf marks a carcass that was never removed
}
_NO_ALLOCATION: dict[str, Any] = {}
_OF_HELPERS = _OPTIONS
if HAS_INTERNALS:
    from acmest.kernels.linking import HelperCompiler
    from acmest.kernels.notice import announce_compiling

    _OPTIONS["no_cfunc_wrapper"] = True
    _NO_ALLOCATION["_nrt"] = False  # reference counts on array arguments cost more than a small likelihood does
    _OF_HELPERS = _OPTIONS | _NO_ALLOCATION | {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}
    announce_compiling()


def kernel(function: Function) -> Function:
    """A compiled entry point: serial, cached, and free of the GIL."""
    return cached(numba.njit(**_OPTIONS, **_NO_ALLOCATION)(function))


def allocating_kernel(function: Function) -> Function:
    """An entry point that makes arrays or takes a NumPy Generator. Both need reference counting."""
    return cached(numba.njit(**_OPTIONS)(function))


def _for_any_constant(dispatcher: Any) -> Any:
    """Numba would compile a helper again for each constant passed to it. LLVM folds those in any case."""
    if not HAS_INTERNALS:
        return dispatcher
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template(tuple(map(numba.types.unliteral, kinds)), named)
    return dispatcher


def helper(function: Function) -> Function:
    """A function that only kernels call."""
    return _for_any_constant(numba.njit(**_OF_HELPERS)(function))


def allocating_helper(function: Function) -> Function:
    """A function that only allocating kernels call."""
    options = {name: value for name, value in _OF_HELPERS.items() if name not in _NO_ALLOCATION}
    return _for_any_constant(numba.njit(**options)(function))


def inline(function: Function) -> Function:
    """A helper that is merged into its caller, so that its values stay in registers."""
    return _for_any_constant(numba.njit(**_OF_HELPERS, forceinline=True)(function))


def shared(function: Function) -> Function:
    """A function that kernels call compiled, and Python as it is."""
    return register_jitable(function)


def unless_none(helper_for_none: Any) -> Callable[[Function], Function]:
    """Where the first argument is None, call the other helper instead. Only the one that is called gets compiled."""

    def decorate(otherwise: Any) -> Any:
        def either(mark: Any, *arguments: Any) -> Any:
            return (helper_for_none if mark is None else otherwise)(mark, *arguments)

        @overload(either, jit_options=_OF_HELPERS | {"forceinline": True}, strict=False)
        def choose(mark: Any, *arguments: Any) -> Any:
            chosen = helper_for_none if mark == numba.types.none else otherwise
            return lambda mark, *arguments: chosen(mark, *arguments)

        return either

    return decorate

"""Names for a user's estimator, by which a checkpoint notices that it has changed."""

import contextlib
import dis
import hashlib
import sysconfig
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np
import pandas as pd

_LIBRARIES = (*(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")), str(Path(__file__).parents[1]))
_WRITES = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
_DEEPEST = 30


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def code_name(estimator: object) -> str:
    """A name for a function's own instructions. Stored checkpoints hold it, so it must stay as it is."""
    code = getattr(estimator, "__code__", None)
    constants = [each for each in code.co_consts if isinstance(each, str | int | float)] if code else []
    return _digest((code and (code.co_code, code.co_names), constants))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _written_names(code: CodeType) -> set[str]:
    return {step.argval for part in _nested(code) for step in dis.get_instructions(part) if step.opname in _WRITES}


def _is_users_module(value: object) -> bool:
    path = vars(value).get("__file__") if isinstance(value, ModuleType) else None
    return path is not None and not path.startswith(_LIBRARIES)


class _Description:
    """All that a callable's result may depend on, as plain values.

    Its state is what it may change as it runs: variables that it assigns, and lists, dicts and sets that it shares.
    """

    def __init__(self, with_state: bool) -> None:
        self.with_state = with_state
        self.within: list[int] = []

    def of(self, value: object) -> object:
        if id(value) in self.within or len(self.within) > _DEEPEST:
            return "again"
        self.within.append(id(value))
        described = self._plain(value)
        self.within.pop()
        return described

    def _plain(self, value: object) -> object:
        match value:
            case None | str() | bytes() | int() | float() | complex() | np.generic() | PurePath() | range():
                return repr(value)
            case np.ndarray():
                return _digest(self.of(value.tolist()) if value.dtype == object else (value.shape, value.tobytes()))
            case pd.DataFrame() | pd.Series():
                return _digest(value.to_csv())
            case Mapping():
                return sorted((repr(self.of(key)), repr(self.of(item))) for key, item in value.items())
            case list() | tuple():
                return [self.of(item) for item in value]
            case set() | frozenset():
                return sorted(repr(self.of(item)) for item in value)
            case partial():
                return self.of((value.func, value.args, value.keywords))
            case MethodType():
                return self.of((value.__func__, value.__self__))
            case CodeType():
                return value.co_code, value.co_names, self.of(value.co_consts)
            case FunctionType():
                return self._function(value)
            case ModuleType() | type():
                return value.__name__
        return self._instance(value)

    def _shared(self, values: Mapping[str, object], written: set[str]) -> object:
        def is_state(name: str) -> bool:
            return name in written or isinstance(values[name], list | dict | set)

        return [(name, self.of(values[name])) for name in sorted(values) if self.with_state or not is_state(name)]

    def _function(self, function: FunctionType) -> object:
        code = function.__code__
        if code.co_filename.startswith(_LIBRARIES):
            return function.__qualname__, self.of(getattr(function, "__wrapped__", None))
        names = {name for part in _nested(code) for name in part.co_names}
        used = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # it has no value yet
                used[name] = cell.cell_contents
        for alias, module in list(used.items()):
            if _is_users_module(module):
                used |= {f"{alias}.{name}": vars(module)[name] for name in names & vars(module).keys()}
        return self.of((code, function.__defaults__, function.__kwdefaults__)), self._shared(used, _written_names(code))

    def _instance(self, value: object) -> object:
        """A library's object is known by its class and its public attributes."""
        methods = {
            name: method
            for kind in reversed(type(value).__mro__)
            for name, method in vars(kind).items()
            if isinstance(method, FunctionType) and not method.__code__.co_filename.startswith(_LIBRARIES)
        }
        later = [method for name, method in methods.items() if name not in ("__init__", "__post_init__")]
        written = {name for method in later for name in _written_names(method.__code__)}
        attributes = getattr(value, "__dict__", {})
        if not methods:
            attributes = {name: each for name, each in attributes.items() if name == "__wrapped__" or name[0] != "_"}
        return type(value).__qualname__, self.of(methods), self._shared(attributes, written)


def values_name(estimator: object) -> str:
    """A name that changes with its arguments, defaults, constants and attributes, and with the user's code it calls."""
    return _digest(_Description(with_state=False).of(estimator))


def state_name(estimator: object) -> str:
    """As `values_name`, but it changes with the estimator's state too."""
    return _digest(_Description(with_state=True).of(estimator))

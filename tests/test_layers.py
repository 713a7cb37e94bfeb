"""Imports point one way, between packages and inside them."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import acmest

SOURCE = Path(acmest.__file__).parent
# A folder may import from those before it in its list.
ORDERS = {
    "acmest": "kernels model records fitting counts area site permits io jobs studies api report analyses app cli",
    "acmest.app": "store work web",
    "acmest.fitting": "likelihood formulas uncertainty models selection results",
    "acmest.io": "tables field stored",
    "acmest.io.field": "columns trials season area site years",
}


def _name(path):
    return ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {_name(path): ast.parse(path.read_text("utf-8")) for path in SOURCE.rglob("*.py")}


def _imported(tree):
    """The package's own modules, including those imported inside functions or only for types."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {member if member in MODULES else node.module for member in members}
    return names & MODULES.keys()


IMPORTS = {name: _imported(tree) for name, tree in MODULES.items()}


def _inside(package):
    return {name for name in MODULES if f"{name}.".startswith(f"{package}.")}


@pytest.mark.parametrize("parent", ORDERS)
def test_imports_point_only_up_the_layers(parent):
    layers = ORDERS[parent].split()
    folder = SOURCE.parent.joinpath(*parent.split("."))
    assert {path.parent.name for path in folder.glob("*/__init__.py")} == set(layers)
    for number, layer in enumerate(layers):
        later = set().union(*(_inside(f"{parent}.{name}") for name in layers[number + 1 :]))
        faults = {name: IMPORTS[name] & later for name in _inside(f"{parent}.{layer}") if IMPORTS[name] & later}
        assert not faults


def test_no_modules_import_each_other():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(MODULES)


def test_readers_fit_nothing():
    computing = _inside("acmest.fitting") | _inside("acmest.site")
    assert not {name: IMPORTS[name] & computing for name in _inside("acmest.io.field") if IMPORTS[name] & computing}


def test_each_package_says_what_belongs_in_it():
    for path in SOURCE.rglob("__init__.py"):
        assert ast.get_docstring(MODULES[_name(path)]), path

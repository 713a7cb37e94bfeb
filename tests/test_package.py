"""The public names, the layering, and the examples in the docs."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import acmest as ac
from tests.support import ROOT

LAYERS = [
    "kernels",
    "model",
    "records",
    "fitting",
    "counts",
    "area",
    "site",
    "permits",
    "io",
    "studies",
    "report",
    "cli",
]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r'^```(python|bash|toml title="(.+?)")\n(.*?)^```', re.MULTILINE | re.DOTALL)


def test_every_public_name_loads_is_typed_and_is_documented():
    typed = re.findall(r"\w+ as (\w+)", Path(ac.__file__).with_suffix(".pyi").read_text("utf-8"))
    assert sorted(typed) == sorted(ac.__all__)
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in set(typed) - {"__version__"}:
        assert getattr(ac, name).__doc__
        assert re.search(rf"`{name}\b", reference), name


def test_imports_point_only_up_the_layers():
    for number, layer in enumerate(LAYERS):
        for path in (Path(ac.__file__).parent / layer).rglob("*.py"):
            modules = {
                node.module for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)
            }
            assert not {module.split(".")[1] for module in modules if module.startswith("acmest.")} & set(
                LAYERS[number + 1 :]
            ), path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_docs(page, tmp_path, monkeypatch):
    """Blocks marked python or bash run in order, in one folder. Those marked sh install things or need a cluster."""
    text, names = page.read_text("utf-8"), {}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for language, title, code in EXAMPLE.findall(text):
        if title:
            Path(title).write_text(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            done = subprocess.run(["bash", "-ec", code], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
    for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        assert (page.parent / link).exists(), link

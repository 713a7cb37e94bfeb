"""The public names, the layering, and the examples in the docs."""

import doctest
import inspect
import os
import pydoc
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import acmest as ac
from acmest.model.families import FAMILIES
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r'^```(python|bash|toml title="(.+?)")\n(.*?)^```', re.MULTILINE | re.DOTALL)


def test_every_public_name_loads_is_typed_and_is_documented():
    typed = re.findall(r"\w+ as (\w+)", Path(ac.__file__).with_suffix(".pyi").read_text("utf-8"))
    assert sorted(typed) == sorted(ac.__all__)
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in set(typed) - {"__version__"}:
        assert getattr(ac, name).__doc__
        assert re.search(rf"`{name}\b", reference), name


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


def test_a_type_checker_passes_the_manuals_examples_and_rejects_mistakes(tmp_path):
    for page in PAGES:
        blocks = [code for language, _, code in EXAMPLE.findall(page.read_text("utf-8")) if language == "python"]
        (tmp_path / f"page_{page.stem.replace('-', '_')}.py").write_text("\n".join(blocks), "utf-8")
    mistakes = [
        "ac.estimat",
        "ac.estimate(ac.read_site('site')).pont",
        "ac.estimate('site')",
        "ac.permit_status('y.csv').bound + 'a'",
        "ac.reduction_factor(ac.load_fit('f').model, 7).total.upper()",
    ]
    (tmp_path / "mistakes.py").write_text("\n".join(["import acmest as ac", *mistakes]))
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--config-file",
        ROOT / "pyproject.toml",
        "--cache-dir",
        ROOT / ".mypy_cache",
        "--allow-untyped-defs",
        "--allow-incomplete-defs",
    ]
    done = subprocess.run(
        [*command, *tmp_path.glob("*.py")],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(ROOT / "src")},
    )
    faults = set(re.findall(r"^(\S+?:\d+): error", done.stdout, re.MULTILINE))
    assert faults == {f"mistakes.py:{line}" for line in range(2, 2 + len(mistakes))}, done.stdout + done.stderr


@pytest.mark.parametrize("name", sorted(set(ac.__all__) - {"__version__", "AcmestWarning", "InputError"}))
def test_public_signatures_have_real_types_and_read_well(name):
    signature = inspect.signature(own := getattr(ac, name))
    named = [each.annotation for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    assert not {"Any", signature.empty} & {*named, signature.return_annotation}
    assert not re.search(r"_SupportsArray|_NestedSequence|collections\.abc", pydoc.render_doc(own))


def test_a_seed_may_be_a_generator(fitted):
    site, years = ac.read_site(**ac.simulate_site(seed=np.random.default_rng(1))), {"year": [1], "X": [1], "g": [0.3]}
    for call in (
        lambda seed: ac.bootstrap(fitted, 8, seed).model.bleed_through,
        lambda seed: ac.sample_parameters(fitted, 64, seed).model.bleed_through,
        lambda seed: ac.estimate(site, replicates=16, seed=seed).draws,
        lambda seed: ac.estimate_many([site], 16, seed, threads=1)["high"],
        lambda seed: ac.mortality_posterior(5, 0.25, 0.17).sample(20, seed),
        lambda seed: ac.simulate(ac.Scenario(), 2, replicates=8, seed=seed, threads=1)["rmse"],
        lambda seed: ac.project_permit(years, runs=50, seed=seed)["deaths_mean"],
    ):
        rng = np.random.default_rng(1)
        first, second, again = (list(call(seed)) for seed in (rng, rng, np.random.default_rng(1)))
        assert second != first == again


CALLS = [name for name in ac.__all__ if inspect.isfunction(getattr(ac, name))]
BUILT_BY_USERS = ["Model", "Beta", "Gamma", *(kind.__name__ for kinds in FAMILIES.values() for kind in kinds.values())]


@pytest.mark.parametrize("name", [*CALLS, *BUILT_BY_USERS])
def test_a_docstring_names_each_parameter_and_the_result(name):
    public = getattr(ac, name)
    text = inspect.getdoc(public)
    signature = inspect.signature(public)
    arguments = text.partition("Args:\n")[2].partition("\n\n")[0]
    named = ", ".join(re.findall(r"^    (\w[\w, ]*):", arguments, re.MULTILINE)).split(", ")
    assert sorted(named) == sorted(signature.parameters)
    assert ("Returns:" in text) == (signature.return_annotation not in (None, "None"))


@pytest.mark.parametrize("name", [*CALLS, *BUILT_BY_USERS, "Scenario"])
def test_a_docstrings_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"ac": ac, "np": np, "pd": pd}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(ac, name)), names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    pyplot.close("all")
    assert attempted and not failed

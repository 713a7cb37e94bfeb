"""A checkpoint never passes off one estimator's rows as another's."""

import json
import subprocess
import sys
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import pytest

import acmest as ac
from acmest.studies.users_code import state_name, values_name
from tests.support import ROOT

FACTOR = 2


def scaled(tables, factor):
    return np.sum(factor) * len(tables["carcasses"])


@dataclass
class Scaler:
    factor: float
    calls: int = 0

    def __call__(self, tables):
        self.calls += 1
        return scaled(tables, self.factor)


def through_a_helper(factor):
    helper = lru_cache(lambda: factor)
    return lambda tables: scaled(tables, helper())


def by_a_global(tables):
    return scaled(tables, FACTOR)


MAKERS = {
    "partial": lambda factor: partial(scaled, factor=factor),
    "partial of a list": lambda factor: partial(scaled, factor=[factor]),
    "array": lambda factor: partial(scaled, factor=np.array([factor])),
    "default": lambda factor: lambda tables, by=factor: scaled(tables, by),
    "keyword default": lambda factor: lambda tables, *, by=factor: scaled(tables, by),
    "closure": lambda factor: lambda tables: scaled(tables, factor),
    "helper": through_a_helper,
    "object": Scaler,
    "method": lambda factor: Scaler(factor).__call__,
}


def study(estimator, folder):
    return ac.simulate(ac.Scenario(), 2, seed=1, estimators={"mine": estimator}, checkpoint=folder, threads=1)


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_another_value_is_refused_and_the_same_one_resumes(make, tmp_path):
    first = study(make(2), tmp_path)
    again = study(make(2), tmp_path)
    assert again.equals(first) and not again.attrs["warnings"]
    with pytest.raises(ac.InputError, match="mine"):
        study(make(4), tmp_path)


def test_a_changed_global_is_refused(tmp_path, monkeypatch):
    study(by_a_global, tmp_path)
    monkeypatch.setitem(globals(), "FACTOR", 4)
    with pytest.raises(ac.InputError, match="mine"):
        study(by_a_global, tmp_path)


def test_state_that_an_estimator_changes_itself_brings_only_a_warning(tmp_path):
    seen = []
    for number, estimator in enumerate([Scaler(2), lambda tables: seen.append(1) or 5]):
        first = study(estimator, tmp_path / str(number))
        again = study(estimator, tmp_path / str(number))
        assert again.equals(first)
        assert "may have changed" in again.attrs["warnings"][0]


def test_the_names_are_the_same_in_another_process():
    code = f"from {__name__} import *; print(json.dumps([state_name(make(2)) for make in MAKERS.values()]))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=ROOT, check=True).stdout
    assert json.loads(printed) == [state_name(make(2)) for make in MAKERS.values()]
    assert len({values_name(make(2)) for make in MAKERS.values()}) == len(MAKERS)


def test_a_checkpoint_with_no_record_of_values_resumes_with_a_warning(tmp_path):
    first = study(by_a_global, tmp_path)
    manifest = json.loads((tmp_path / "_manifest.json").read_text())
    del manifest["build"], manifest["settings"]["estimator_values"], manifest["settings"]["estimator_state"]
    (tmp_path / "_manifest.json").write_text(json.dumps(manifest))
    again = study(by_a_global, tmp_path)
    assert again.equals(first) and len(again.attrs["warnings"]) == 2


def test_other_libraries_bring_a_warning(tmp_path, monkeypatch):
    study("Huso", tmp_path)
    monkeypatch.setattr(np, "__version__", "9.9")
    assert "NumPy 9.9" in study("Huso", tmp_path).attrs["warnings"][0]

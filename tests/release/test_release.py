"""A program written against a release keeps working, and keeps its point estimates."""

import json
from pathlib import Path

import pytest

import acmest as ac
from tests.release.surface import surface

HERE = Path(__file__).parent
POINTS = json.loads((HERE / "points-0.1.0.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def now():
    return surface()


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_nothing_released_is_renamed_moved_or_removed(now, release):
    released = set((HERE / f"surface-{release}.txt").read_text("utf-8").splitlines())
    assert sorted(released - now) == []

    def required(facts):
        optional = {fact.removeprefix("optional ") for fact in facts}
        return {fact[9:-2] + ")" for fact in facts if fact.startswith("argument ")} - optional

    callables = {fact[9:].split("(")[0] for fact in released if fact.startswith("argument ")}
    assert {name for name in required(now) - required(released) if name.split("(")[0] in callables} == set()


@pytest.mark.parametrize("case", POINTS["sites"], ids=lambda case: f"{case['site']} {case['options']}")
def test_site_points(data, case):
    result = ac.estimate(ac.read_site(data / "genest" / case["site"]), replicates=8, seed=1, **case["options"])
    assert result.point == pytest.approx(case["point"], rel=1e-6)
    for by, points in case["groups"].items():
        assert result.table(by.split())["point"].tolist() == pytest.approx(points, rel=1e-6)


@pytest.mark.parametrize("case", POINTS["altamont"], ids=lambda case: f"{case['species']} {case['options']}")
def test_trial_points(data, case):
    fit = ac.fit(ac.read_trial(data / "altamont" / "altamont.csv", case["species"]), **case["options"])
    assert fit.model.parameters == pytest.approx(case["parameters"], rel=1e-6)
    assert ac.estimate_search(fit, 7, 5).table()["point"][0] == pytest.approx(case["point"], rel=1e-6)

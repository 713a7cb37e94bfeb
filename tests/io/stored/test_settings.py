import dataclasses
import inspect
import json
import shutil
import tomllib

import numpy as np
import pytest

import acmest as ac
from acmest.cli.site_options import FLAGS
from acmest.io.field.site.settings_file import _EXPECTED
from acmest.records.settings import Settings
from tests.support import FIXTURES, estimate, run, run_json, site_tables, write_site


@pytest.fixture
def folder(tmp_path):
    return write_site(tmp_path / "site", site_tables())


def test_every_setting_has_a_flag_a_key_and_an_argument():
    keys = {field.name for field in dataclasses.fields(Settings)}
    calls = (ac.read_site, ac.estimate, ac.compare_treatments, ac.Estimate.table, ac.Estimate.probability_above)
    arguments = {name for call in calls for name in inspect.signature(call).parameters}
    assert set(FLAGS) == set(_EXPECTED) == keys <= arguments | {"tables", "treatment"}  # the comparison's `by`


def test_a_sites_own_file_serves_python_estimate_and_batch(folder):
    options = {"fraction_searched": 0.5, "persistence": {"bat": "lognormal"}, "formulas": ["p ~ Cover"]}
    expected = estimate(site_tables(), fixed={"k": {"bird": 0.6}}, replicates=200, seed=7, **options)
    (folder / "acmest.toml").write_text(
        'fraction_searched = 0.5\nreplicates = 200\nseed = 7\nformulas = ["p ~ Cover"]\nby = "Size"\n'
        '[persistence]\nbat = "lognormal"\n[fixed]\nk = {bird = 0.6}\n'
    )
    np.testing.assert_array_equal(ac.estimate(ac.read_site(folder)).draws, expected.draws)
    printed = run_json("estimate", folder)
    assert (printed["high"], len(printed["groups"])) == (expected.interval()[1], 2)
    assert any("acmest.toml sets" in guess for guess in printed["guesses"])
    other = write_site(folder.parent / "other", site_tables())
    batch = run_json("batch", folder, other)
    assert [row["high"] for row in batch["sites"]] == [
        printed["high"],
        estimate(site_tables(), replicates=1000).interval()[1],
    ]
    assert "different seeds" in batch["warnings"][0]


def test_flags_override_only_what_they_name(folder):
    (folder / "acmest.toml").write_text(
        'fraction_searched = 0.5\npool_sizes = true\nformulas = ["bat: p ~ Cover", "l ~ Season"]\n'
        "fixed = {k = 0.6, shape = 1}\n"
    )
    flags = ("--fraction-searched", 1, "--no-pool-sizes", "--formula", "p ~ Season", "--fix", "bat:k=0.9")
    expected = estimate(
        site_tables(), formulas=["p ~ Season", "l ~ Season"], fixed={"k": {"bat": 0.9, "bird": 0.6}, "shape": 1}
    )
    assert run_json("estimate", folder, *flags)["point"] == expected.point
    assert run_json("batch", folder, *flags)["sites"][0]["point"] == expected.point


def test_a_named_file_replaces_a_sites_own_but_underlies_it_in_a_fleet(folder, tmp_path):
    plain, other = estimate(site_tables()).point, write_site(tmp_path / "other", site_tables())
    (folder / "acmest.toml").write_text("fraction_searched = 0.5")
    (tmp_path / "all.toml").write_text("fraction_searched = 0.25")
    assert ac.estimate(ac.read_site(folder, settings=tmp_path / "all.toml")).point == pytest.approx(4 * plain)
    assert (
        ac.estimate_many([folder, other], 8, settings=tmp_path / "all.toml")["point"] / plain
    ).tolist() == pytest.approx([2, 4])


@pytest.mark.parametrize(
    "flags",
    [
        (),
        ("--persistence", "best", "--formula", "s ~ Cover"),
        (
            "--persistence",
            "best",
            "--persistence-by",
            "Season,Cover",
            "--proficiency",
            "best",
            "--formula",
            "p ~ Cover",
        ),
        (
            "--persistence",
            "best",
            "--formula",
            "l ~ Size + Cover",
            "--period",
            "2021-05-01",
            "--level",
            0.8,
            "--seed",
            3,
        ),
        (
            "--published",
            "bat:efficiency=0.5,0.3,0.7",
            "--published",
            "efficiency=0.6",
            "--fix",
            "k=0.5",
            "--turbines",
            4,
        ),
    ],
)
def test_written_settings_repeat_the_run(folder, flags):
    first = run_json("estimate", folder, *flags, "--write-settings")
    again = run_json("estimate", folder)
    assert all(again[key] == first[key] for key in ("point", "low", "high", "groups", "rates", "level", "parameters"))
    written = tomllib.loads((folder / "acmest.toml").read_text())
    assert (written["version"], written["tables"]["carcasses"], written["columns"]["size"]) == (1, "CO.csv", "Size")
    assert (written.get("persistence") == "best") == ("l ~ Size + Cover" in flags)
    assert "is an input" in run("estimate", folder, "--write-settings", status=2).stderr


def test_written_settings_name_tables_within_their_folder(folder, tmp_path):
    shutil.move(folder / "SE.csv", tmp_path / "shared.csv")
    result = ac.estimate(ac.read_site(folder, efficiency=tmp_path / "shared.csv"), replicates=8)
    with pytest.raises(ac.InputError, match="efficiency table is not a file in"):
        ac.save_settings(result, folder / "acmest.toml")
    ac.save_settings(result, tmp_path / "run.toml")
    np.testing.assert_array_equal(ac.estimate(ac.read_site(folder, settings=tmp_path / "run.toml")).draws, result.draws)


@pytest.mark.parametrize("path", ["../SE.csv", "ABSOLUTE", "link.dat", "..\\SE.csv", "C:/SE.csv", "sub/../../SE.csv"])
def test_paths_stay_within_the_folder(folder, path):
    outside = shutil.copy(folder / "SE.csv", folder.parent)
    (folder / "link.dat").symlink_to(outside)
    (folder / "acmest.toml").write_text(f"[tables]\nefficiency = {json.dumps(path.replace('ABSOLUTE', str(outside)))}")
    with pytest.raises(ac.InputError, match="acmest.toml: the efficiency table .* is outside"):
        ac.read_site(folder)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "fraction_serched = 0.5",
            "acmest.toml: there is no setting 'fraction_serched'. Did you mean 'fraction_searched'",
        ),
        ("fraction_searched = 50", "acmest.toml: fraction_searched must be"),
        ('pool_sizes = "no"', "acmest.toml: pool_sizes must be true or false"),
        ("version = 2", "Upgrade acmest"),
        ("seed = ", "acmest.toml is not TOML"),
        ('[tables]\nshedule = "SS.csv"', "no 'shedule' table"),
        ('[columns]\nsise = "Size"', "no role 'sise'"),
        ('[persistence]\nbats = "weibull"', "'bats'"),
        ("[fixed]\nkk = 0.5", "'kk'"),
    ],
)
def test_faults(folder, text, message):
    (folder / "acmest.toml").write_text(text)
    with pytest.raises(ac.InputError, match=message):
        ac.estimate(ac.read_site(folder))


def test_a_changed_file_stops_a_resume(folder, tmp_path):
    (folder / "acmest.toml").write_text("fraction_searched = 0.5")
    ac.estimate_many([folder], 8, 1, checkpoint=tmp_path / "run")
    with pytest.raises(ac.InputError, match="inputs"):
        ac.estimate_many([folder], 8, 1, checkpoint=tmp_path / "run", fraction_searched=1)


def test_settings_format_1_still_opens():
    result = ac.estimate(ac.read_site(FIXTURES / "site", settings=FIXTURES / "settings-v1.toml"))
    options = {"persistence": "lognormal", "formulas": "bat: p ~ Cover", "fixed": {"k": 0.7}, "fraction_searched": 0.5}
    np.testing.assert_array_equal(
        result.draws, ac.estimate(ac.read_site(FIXTURES / "site"), replicates=16, seed=1, **options).draws
    )

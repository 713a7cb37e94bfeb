import json
import shutil

import numpy as np
import pandas as pd
import pytest

import acmest as ac
from acmest.studies import fleet
from tests.support import FIXTURES, run_json, site_tables, write_site


@pytest.fixture
def paths(tmp_path):
    return [write_site(tmp_path / f"site{seed}", site_tables(seed=seed)) for seed in range(3)]


def test_rows_equal_single_estimates_and_ignore_other_sites(paths):
    table = ac.estimate_many(paths, replicates=200, seed=1, client=None)
    single = ac.estimate(ac.read_site(paths[1]), replicates=200, seed=1)
    assert list(table.columns[:6]) == ["site", "point", "median", "low", "high", "error"]
    assert table.iloc[1, 1:5].tolist() == [single.point, single.median, *single.interval()]
    pd.testing.assert_frame_equal(
        ac.estimate_many(paths[1:], 200, 1, threads=1), table[1:].reset_index(drop=True), check_exact=True
    )
    assert ac.estimate_many(paths[::-1], 200, 1).attrs["fleet"] == table.attrs["fleet"]
    assert table.attrs["fleet"]["point"] == pytest.approx(table["point"].sum())


def test_a_shared_trial_shares_its_errors():
    def relative_width(own_trials):
        shared, sites = {role: site_tables()[role] for role in ("persistence", "efficiency")}, {}
        for seed in range(16):
            sites[seed] = ac.read_site(**site_tables(seed=seed, finds=1500) | ({} if own_trials else shared))
        table = ac.estimate_many(sites, 400, 1)
        return (table.attrs["fleet"]["high"] - table.attrs["fleet"]["low"]) / (table["high"] - table["low"]).sum()

    assert relative_width(own_trials=False) > 0.85
    assert relative_width(own_trials=True) < 0.4


def test_many_sparse_sites_do_not_pile_up_the_prior():
    site = ac.read_site(**site_tables(finds=1, sizes=["bat"], trial=400))
    total = ac.estimate_many(dict.fromkeys(range(100), site), 200, 1).attrs["fleet"]
    assert total["median"] == pytest.approx(total["point"], rel=0.05)
    assert total["high"] < 1.3 * total["point"]


def test_a_bad_site_gets_its_message_and_the_rest_finish(paths, tmp_path):
    (paths[0] / "SS.csv").unlink()
    with pytest.warns(ac.AcmestWarning, match="leaves out 2 sites"):
        table = ac.estimate_many([*paths, tmp_path / "absent"], 50, 1)
    assert table["error"].notna().tolist() == table["point"].isna().tolist() == [True, False, False, True]
    assert "no schedule table" in table["error"][0]
    assert table.attrs["fleet"]["left_out"] == [str(paths[0]), str(tmp_path / "absent")]


def test_options(paths):
    plain = ac.estimate_many(paths, 8, 1)["point"]
    scaled = ac.estimate_many(paths, 8, 1, fraction_searched=0.5, site_options={paths[2]: {"fraction_searched": 0.25}})[
        "point"
    ]
    np.testing.assert_allclose(scaled / plain, [2, 2, 4])
    with pytest.raises(ac.InputError, match="no option 'fraction'"):
        ac.estimate_many(paths, fraction=1)
    with pytest.raises(ac.InputError, match="listed twice"):
        ac.estimate_many([paths[0], paths[0]])


def test_an_interrupted_run_resumes_with_nothing_lost_or_repeated(paths, tmp_path, monkeypatch):
    done, work = [], fleet._run_task

    def interrupted(task):
        done.append(task.label)
        if len(done) == 3:
            raise KeyboardInterrupt
        return work(task)

    monkeypatch.setattr(fleet, "_run_task", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ac.estimate_many(paths, 50, threads=1, checkpoint=tmp_path / "run")
    resumed = ac.estimate_many(paths, 50, threads=1, checkpoint=tmp_path / "run")
    assert done == [str(path) for path in (*paths, paths[2])]
    fresh = ac.estimate_many(paths, 50, resumed.attrs["seed"])
    pd.testing.assert_frame_equal(resumed, fresh, check_exact=True)
    assert resumed.attrs == fresh.attrs


def test_refuses_to_resume_with_other_settings_or_inputs(paths, tmp_path, boot):
    folder = {"checkpoint": tmp_path / "run"}
    ac.estimate_many(paths, 8, 1, **folder)
    for call, message in [
        (lambda: ac.estimate_many(paths, 8, 2, **folder), "seed"),
        (lambda: ac.estimate_many(paths, 8, 1, persistence="lognormal", **folder), "persistence"),
        (lambda: ac.estimate_many(paths[::-1], 8, 1, **folder), "sites"),
        (lambda: ac.sweep_designs(boot, **folder), "kind of job"),
        (lambda: ac.estimate_many(paths, 8, 1, checkpoint=paths[0]), "holds other files"),
    ]:
        with pytest.raises(ac.InputError, match=message):
            call()
    write_site(paths[1], site_tables(seed=9))
    with pytest.raises(ac.InputError, match="inputs .*site1"):
        ac.estimate_many(paths, 8, 1, **folder)


@pytest.mark.parametrize("job", ["simulate", "design", "batch"])
def test_checkpoint_format_1_still_resumes(job, tmp_path):
    folder = shutil.copytree(FIXTURES / f"checkpoint-v1-{job}", tmp_path / "run")
    stored, files = pd.read_parquet(folder), sorted(folder.iterdir())
    if job == "simulate":
        table = ac.simulate(FIXTURES / "study-v1.toml", checkpoint=folder)
        assert table["bias"][0] == pytest.approx(
            stored.query("scenario == 0 and estimator == 'ACME'")["point"].mean() / 100 - 1
        )
    elif job == "design":
        assert ac.sweep_designs(ac.load_fit(FIXTURES / "fit-v1.json").bootstrap, checkpoint=folder)["cv"].equals(
            stored["cv"]
        )
    else:
        assert ac.estimate_many({"site": FIXTURES / "site"}, 16, checkpoint=folder)["high"].equals(stored["high"])
    assert sorted(folder.iterdir()) == files


@pytest.mark.parametrize("writer", ["command", "record"])
def test_format_1_resumes_however_its_sites_and_options_were_given(writer, tmp_path, monkeypatch):
    folder = shutil.copytree(FIXTURES / f"checkpoint-v1-batch-{writer}", tmp_path / "run")
    stored, files = pd.read_parquet(folder), sorted(folder.iterdir())
    monkeypatch.chdir(FIXTURES)
    if writer == "command":
        high = run_json("batch", "site", "--replicates", 16, "--fix", "k=0.7", "--checkpoint", folder)["sites"][0][
            "high"
        ]
    else:
        high = ac.estimate_many([ac.read_site("site")], 16, 1, checkpoint=folder)["high"].item()
    assert (high, sorted(folder.iterdir())) == (stored["high"].item(), files)


def test_a_passing_failure_is_tried_again_and_bad_input_is_not(tmp_path, monkeypatch):
    sites = [write_site(tmp_path / f"s{seed}", site_tables(seed=seed)) for seed in range(2)] + [tmp_path / "absent"]
    whole, real = ac.estimate_many(sites, 50, 1), fleet.estimate_with

    def short_of_memory(site, *others, **options):
        if site.name.endswith("s1"):
            raise MemoryError
        return real(site, *others, **options)

    monkeypatch.setattr(fleet, "estimate_with", short_of_memory)
    assert ac.estimate_many(sites, 50, 1, checkpoint=tmp_path / "run")["error"].notna().tolist() == [False, True, True]
    assert sorted(pd.read_parquet(tmp_path / "run")["task"]) == [0, 2]
    monkeypatch.undo()
    (part,) = (tmp_path / "run").glob("part-*")
    stored = pd.read_parquet(part).query("task == 2")  # and as 0.1.0 stored such a failure
    stored.assign(task=1, error="acmest itself failed on this site (MemoryError()).").to_parquet(
        part.with_name("part-0.parquet")
    )
    pd.testing.assert_frame_equal(ac.estimate_many(sites, 50, 1, checkpoint=tmp_path / "run"), whole)


def test_one_site_under_several_paths_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link").symlink_to(write_site(tmp_path / "north", site_tables()))
    for other in ("north/", tmp_path / "north", "./north/../north", "link"):
        with pytest.raises(ac.InputError, match="count twice"):
            ac.estimate_many(["north", other])


def test_sets_resume_whatever_their_order_and_a_release_is_named(tmp_path):
    sites = {write_site(tmp_path / f"s{seed}", site_tables(seed=seed)) for seed in range(3)}
    first = ac.estimate_many(sites, 20, 1, species={"HOBA", "NA"}, checkpoint=tmp_path / "run")
    assert first["site"].is_monotonic_increasing and not first.attrs["warnings"]
    manifest = json.loads((path := tmp_path / "run" / "_manifest.json").read_text())
    del manifest["build"]
    manifest["written_by"] = "0.1.0"
    manifest["settings"]["options"]["species"] = "{'NA', 'HOBA'}"
    path.write_text(json.dumps(manifest))
    with pytest.warns(ac.AcmestWarning, match="two versions"):
        again = ac.estimate_many(sites, 20, 1, species={"NA", "HOBA"}, checkpoint=tmp_path / "run")
    assert again["point"].equals(first["point"])

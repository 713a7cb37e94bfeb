"""A real cluster of processes on loopback, kills, Ctrl-C, threads and forks."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import acmest as ac
from tests.support import FIXTURES, run_json, site_tables, write_site

STUDY = FIXTURES / "study-v1.toml"
pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and fork")


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def long_study():
    return ac.simulate(STUDY, 250)


def same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True)
    assert one.attrs == other.attrs


def wait_for_results(folder):
    deadline = time.monotonic() + 200
    while not list(folder.glob("part-*")):
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_cluster_gives_the_same_numbers(client, boot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # relative paths mean nothing to the workers
    sites = [write_site(tmp_path / f"s{seed}", site_tables(seed=seed)).name for seed in range(4)] + ["absent"]
    for job in (
        lambda **on: ac.simulate(STUDY, 25, **on),
        lambda **on: ac.sweep_designs(boot, range(1, 1500), **on),
        lambda **on: ac.estimate_many(sites, 100, 1, **on),
    ):
        same(job(client=client), job())


@pytest.mark.parametrize(
    "command", [["simulate", STUDY], ["design", FIXTURES / "fit-v1.json"], ["batch", FIXTURES / "site"]]
)
def test_the_commands_take_a_scheduler(client, command):
    assert run_json(*command, "--scheduler", client.scheduler.address) == run_json(*command)


def test_a_worker_killed_mid_run(client, long_study, tmp_path):
    victim = next(iter(client.run(os.getpid).values()))
    with ThreadPoolExecutor(1) as background:
        running = background.submit(ac.simulate, STUDY, 250, client=client, checkpoint=tmp_path)
        wait_for_results(tmp_path)
        os.kill(victim, signal.SIGKILL)
        assert not running.done()
        same(running.result(300), long_study)


@pytest.mark.parametrize(
    ("sent", "on_cluster"), [("SIGKILL", True), ("SIGKILL", False), ("SIGINT", True), ("SIGINT", False)]
)
def test_the_driver_stopped_and_resumed(client, long_study, tmp_path, sent, on_cluster):
    command = [
        sys.executable,
        "-m",
        "acmest",
        "simulate",
        STUDY,
        "--runs",
        "250",
        "--checkpoint",
        tmp_path,
        "--threads",
        "2",
    ]
    command += ["--scheduler", client.scheduler.address] * on_cluster
    # A test run started in the background would pass on its ignoring of SIGINT.
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as driver:
        wait_for_results(tmp_path)
        driver.send_signal(getattr(signal, sent))
        assert "Traceback" not in driver.communicate(timeout=60)[1]
    assert driver.returncode == {"SIGKILL": -9, "SIGINT": 130}[sent]
    assert 0 < pd.read_parquet(tmp_path)["task"].nunique() < 75
    same(ac.simulate(STUDY, 250, checkpoint=tmp_path), long_study)
    assert len(pd.read_parquet(tmp_path)) == 3 * 250 * 6


def whole_analysis(_):
    boot = ac.bootstrap(ac.fit(ac.read_trial(ac.simulate_trial(seed=1))), 1100, 1, threads=2)
    site = ac.estimate_many({"site": ac.read_site(**site_tables())}, 600, 1, threads=2)
    return ac.reduction_factor(boot.model, [[n] for n in range(1, 20)], threads=2).total.sum(), site["high"][0]


def test_calls_from_several_threads_at_once():
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(whole_analysis, range(8))) == {whole_analysis(0)}


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_forked_children():
    expected = whole_analysis(0)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert set(pool.map_async(whole_analysis, range(4)).get(200)) == {expected}

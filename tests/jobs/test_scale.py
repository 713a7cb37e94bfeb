"""A real cluster of processes on loopback, kills, Ctrl-C, threads and forks."""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import acmest as ac
from acmest.jobs import cluster as cluster_module, execution, processes
from tests.support import FIXTURES, run_json, site_tables, write_site

STUDY = FIXTURES / "study-v1.toml"
LOOPBACK = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
LONG_RUNS = 1000
# A fast machine could finish the study before its first timed write, which would leave nothing to interrupt.
COMMAND_THAT_STORES_AT_ONCE = """
import runpy
from acmest.jobs import execution
execution._SECONDS_BETWEEN_WRITES = 0
runpy.run_module("acmest", run_name="__main__")
"""
pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and fork")


@pytest.fixture(scope="module")
def client():
    with LocalCluster(**LOOPBACK) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def long_study():
    return ac.simulate(STUDY, LONG_RUNS)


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


def test_a_worker_killed_mid_run(client, long_study, tmp_path, monkeypatch):
    monkeypatch.setattr(execution, "_SECONDS_BETWEEN_WRITES", 0)
    victim = next(iter(client.run(os.getpid).values()))
    with ThreadPoolExecutor(1) as background:
        running = background.submit(ac.simulate, STUDY, LONG_RUNS, client=client, checkpoint=tmp_path)
        wait_for_results(tmp_path)
        os.kill(victim, signal.SIGKILL)
        assert not running.done()
        same(running.result(300), long_study)


@pytest.mark.parametrize(
    ("sent", "on_cluster"), [("SIGKILL", True), ("SIGKILL", False), ("SIGINT", True), ("SIGINT", False)]
)
def test_the_driver_stopped_and_resumed(client, long_study, tmp_path, sent, on_cluster):
    command = [sys.executable, "-c", COMMAND_THAT_STORES_AT_ONCE, "simulate", STUDY, "--runs", str(LONG_RUNS)]
    command += ["--checkpoint", tmp_path, "--threads", "2"]
    command += ["--scheduler", client.scheduler.address] * on_cluster
    # A test run started in the background would pass on its ignoring of SIGINT.
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as driver:
        wait_for_results(tmp_path)
        driver.send_signal(getattr(signal, sent))
        assert "Traceback" not in driver.communicate(timeout=60)[1]
    assert driver.returncode == {"SIGKILL": -9, "SIGINT": 130}[sent]
    all_rows = 3 * LONG_RUNS * 6
    assert 0 < len(pd.read_parquet(tmp_path)) < all_rows
    same(ac.simulate(STUDY, LONG_RUNS, checkpoint=tmp_path), long_study)
    assert len(pd.read_parquet(tmp_path)) == all_rows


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


def deadly_sites():
    """One kills any process that unpickles it."""

    class Deadly(str):
        def __reduce__(self):
            return os._exit, (9,)

    sites = {f"s{seed}": ac.read_site(**site_tables(seed=seed)) for seed in range(24)}
    return sites | {"s20": replace(sites["s20"], name=Deadly("deadly"))}


def assert_it_failed_alone(table):
    assert table.attrs["fleet"]["left_out"] == ["s20"] and table.attrs["fleet"]["sites"] == 23
    assert "its worker died" in table.set_index("site")["error"]["s20"]


def test_a_site_that_kills_its_dask_worker_fails_alone():
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), LocalCluster(**LOOPBACK) as cluster:
        assert_it_failed_alone(ac.estimate_many(deadly_sites(), 50, 1, client=cluster.scheduler_address))


@pytest.fixture
def in_processes(monkeypatch):
    """Every bundle goes to a process, however short the job. Gives a list with an entry for each."""
    sent = []
    ready_pool = processes._Handover._ready_pool

    def waiting(handover):
        ready_pool(handover)
        if handover.greeting:
            wait([handover.greeting])
        if pool := ready_pool(handover):
            sent.append(pool)
        return pool

    monkeypatch.setattr(processes, "_WORTH_STARTING", -1)
    monkeypatch.setattr(processes, "_WORTH_REUSING", -1)
    monkeypatch.setattr(processes._Handover, "_ready_pool", waiting)
    return sent


def test_processes_give_the_same_numbers_and_survive_a_deadly_site(in_processes):
    options = {"runs": 50, "replicates": 50, "seed": 1}
    same(ac.simulate(ac.Scenario(), threads=2, **options), ac.simulate(ac.Scenario(), threads=1, **options))
    assert len(in_processes) == 3
    assert_it_failed_alone(ac.estimate_many(deadly_sites(), 50, 1, threads=2))


def test_the_next_job_reuses_the_processes(in_processes):
    for _ in range(2):
        ac.simulate(ac.Scenario(), runs=40, replicates=20, seed=1, threads=2)
    assert len(in_processes) == 4 and len(set(in_processes)) == 1


def test_a_users_code_stays_in_its_own_process(in_processes):
    lock = multiprocessing.Lock()  # which cannot be pickled
    ran_in = set()

    def counted(tables):
        with lock:
            ran_in.add(os.getpid())
        return len(tables["carcasses"])

    class Even:
        def cdf(self, metres):
            ran_in.add(os.getpid())
            return (metres / 100).clip(0, 1)

    assert ac.simulate(ac.Scenario(), 40, estimators=counted, threads=2)["failures"].item() == 0
    sites = {seed: ac.read_site(**ac.simulate_site(ac.Scenario(full_plots=1), seed)) for seed in range(3)}
    assert ac.estimate_many(sites, 20, 1, area_family=Even(), threads=2)["error"].isna().all()
    assert ran_in == {os.getpid()} and not in_processes
    with pytest.raises(ZeroDivisionError):
        ac.simulate(ac.Scenario(), 20, estimators=lambda tables: 1 / 0, threads=2)


@pytest.mark.parametrize("kind", [FileNotFoundError, ConnectionError, TimeoutError, KeyError])
def test_a_tasks_own_error_is_not_blamed_on_the_scheduler(client, kind):
    def failing(tables):
        raise kind("from the estimator")

    with pytest.raises(kind, match="from the estimator"):
        ac.simulate(ac.Scenario(), 2, estimators=failing, client=client)


def test_a_task_that_kills_the_only_worker_ends_the_job_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "_SECONDS_TO_RETURN", 1.0)
    with bare_scheduler(tmp_path) as (_, address):
        joining = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--no-nanny"]
        joining += ["--nthreads", "1", "--dashboard-address", "127.0.0.1:0"]
        with subprocess.Popen(joining, stderr=subprocess.DEVNULL) as worker:
            try:
                with pytest.raises(RuntimeError, match="last worker died.*the site s20"):
                    ac.estimate_many(deadly_sites(), 50, 1, client=address)
            finally:
                worker.kill()


def test_a_worker_with_another_numpy_is_refused(client):
    def set_version(version):
        import numpy

        numpy.__version__ = version

    client.run(set_version, "9.9")
    try:
        with pytest.raises(ac.InputError, match="NumPy 9.9"):
            ac.simulate(STUDY, 2, client=client)
    finally:
        client.run(set_version, np.__version__)


def test_a_worker_with_another_version_is_refused(client):
    worker = next(iter(client.nthreads()))

    def set_version(version):
        import acmest.version

        acmest.__version__ = acmest.version.__version__ = version

    client.run(set_version, "0.1.0", workers=[worker])
    try:
        with pytest.raises(ac.InputError, match=f"{worker} has acmest 0.1.0"):
            ac.simulate(STUDY, 2, client=client)
        assert cluster_module._remote_call()("9.9 (source 0)", b"unreadable") == f"acmest {ac.__version__}"
    finally:
        client.run(set_version, ac.__version__, workers=[worker])


def test_workers_open_none_of_a_sites_files(client, tmp_path):
    def watch(folder):
        sys.opened = []
        sys.addaudithook(
            lambda event, arguments: (
                event in ("open", "os.listdir", "os.scandir")
                and folder in str(arguments)
                and sys.opened.append(arguments)
            )
        )

    site, tables = write_site(tmp_path / "site", site_tables()), site_tables(seed=1)
    tables["area"].to_csv(site / "other.csv", index=False)
    tables["efficiency"].to_csv(tmp_path / "shared.csv", index=False)
    (site / "acmest.toml").write_text('[tables]\narea = "other.csv"\n')
    client.run(watch, str(tmp_path))
    for path in (tmp_path / "shared.csv", str(tmp_path / "shared.csv"), str(tmp_path / "absent.csv")):
        table = ac.estimate_many([site], 20, 1, read_options={"efficiency": path}, client=client)
        assert table["error"].notna().item() == ("absent" in str(path))
    assert not any(client.run(lambda: sys.opened).values())


@contextlib.contextmanager
def bare_scheduler(folder):
    """On loopback, with no worker, and with an acmest that cannot be imported."""
    (folder / "acmest.py").write_text("raise ImportError('no acmest here')")
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0"]
    command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", folder / "scheduler.json"]
    with subprocess.Popen(
        command, env=os.environ | {"PYTHONPATH": str(folder)}, stderr=subprocess.DEVNULL
    ) as scheduler:
        try:
            with Client(scheduler_file=str(folder / "scheduler.json"), set_as_default=False, timeout=120) as own:
                address = own.scheduler.address
            yield scheduler, address
        finally:
            scheduler.kill()


def test_no_workers_then_a_scheduler_without_acmest_then_its_loss(tmp_path):
    with bare_scheduler(tmp_path) as (scheduler, address):
        command = [sys.executable, "-m", "acmest", "simulate", STUDY, "--runs", "5000", "--scheduler", address]
        joining = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--no-nanny"]
        with subprocess.Popen(
            [*command, "--checkpoint", tmp_path / "run"], stderr=subprocess.PIPE, text=True
        ) as driver:
            assert any("has no workers" in line for line in driver.stderr)
            with subprocess.Popen(
                [*joining, "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.DEVNULL
            ) as worker:
                try:
                    wait_for_results(tmp_path / "run")
                    scheduler.kill()
                    said = driver.communicate(timeout=120)[1]
                finally:
                    worker.kill()
                    driver.kill()
    assert (driver.returncode, "was lost" in said, "Traceback" in said) == (3, True, False), said

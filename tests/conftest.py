import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import acmest as ac

matplotlib.use("Agg")
settings.register_profile(
    "quick", max_examples=60, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=3000, derandomize=False)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    if not (folder := os.environ.get("ACMEST_REFERENCE_DATA")):
        pytest.skip("ACMEST_REFERENCE_DATA does not name the folder of acmeR's and GenEst's data sets")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def fitted():
    return ac.fit(ac.read_trial(ac.simulate_trial(seed=3)))


@pytest.fixture(scope="session")
def boot(fitted):
    return ac.bootstrap(fitted, 400, seed=1)

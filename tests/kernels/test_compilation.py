"""The cache, and the machine code, each in a fresh process."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import acmest
from tests.support import ROOT, run

SMALL_JOB = "import acmest as ac; print(ac.absence_bound(0, 0.08))"
ON_X86 = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 instructions")


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment, cwd=ROOT
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_only_the_first_run_compiles_until_any_kernel_file_changes(tmp_path):
    shutil.copytree(Path(acmest.__file__).parent, tmp_path / "acmest", ignore=shutil.ignore_patterns("__pycache__"))
    where = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert python(SMALL_JOB, **where).stderr.count("compiling") == 1
    assert python(SMALL_JOB, **where).stderr == ""
    with (tmp_path / "acmest" / "kernels" / "lanes.py").open("a") as callee:
        callee.write("# edited\n")
    assert "compiling" in python(SMALL_JOB, **where).stderr
    assert not list((tmp_path / "acmest").rglob("*.nb[ic]"))


def test_runs_with_no_writable_folder(tmp_path):
    (tmp_path / "file").touch()
    blocked = str(tmp_path / "file" / "below")
    code = f"import tempfile; tempfile.tempdir = {blocked!r}; {SMALL_JOB}"
    done = python(code, NUMBA_CACHE_DIR=blocked, XDG_CACHE_HOME=blocked, HOME=blocked)
    assert done.stdout == "16\n"
    assert "NUMBA_CACHE_DIR" in done.stderr


@ON_X86
def test_the_oldest_x86_processor_gives_the_reference_values(tmp_path):
    tests = [
        "tests/kernels/test_elementary.py",
        "tests/model/test_reduction.py::test_reference",
        "tests/model/test_expansion.py::test_matches_acmer",
        "tests/fitting/results/test_fit.py::test_maximum_matches_scipy",
    ]
    code = f"import pytest; raise SystemExit(pytest.main(['-q', '-p', 'no:cacheprovider', *{tests}]))"
    assert (
        "passed" in python(code, NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES="", NUMBA_CACHE_DIR=str(tmp_path)).stdout
    )


@ON_X86
def test_hot_kernels_use_vector_instructions(tmp_path):
    listing = python("from benchmarks.assembly import main; main()", NUMBA_CACHE_DIR=str(tmp_path)).stdout
    counts = re.findall(r"^\| `(\w+)` \| (\d+) \|", listing, re.MULTILINE)
    assert len(counts) >= 6
    assert all(int(packed) >= 20 for _, packed in counts), listing


def test_a_damaged_cache_heals_and_an_unwritable_one_ends_nothing(tmp_path):
    where = {"NUMBA_CACHE_DIR": str(tmp_path)}
    python(SMALL_JOB, **where)
    (stored,) = tmp_path.rglob("*.nbc")
    whole = stored.read_bytes()
    for damaged in (b"", whole[:-9], whole[:5000] + bytes(64) + whole[5064:]):
        stored.write_bytes(damaged)
        assert python(SMALL_JOB, **where).stdout == "16\n"
        assert stored.read_bytes() != damaged
    assert python(SMALL_JOB, **where).stderr == ""
    blocked = f"import shutil, acmest.kernels.counts; shutil.rmtree(top := {str(tmp_path)!r}); open(top, 'x')"
    assert python(f"{blocked}; {SMALL_JOB}", **where).stdout == "16\n"


@ON_X86
def test_two_kinds_of_processor_share_a_folder(tmp_path):
    kinds = [{}, {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}]
    said = [python(SMALL_JOB, NUMBA_CACHE_DIR=str(tmp_path), **kind).stderr for kind in kinds * 2]
    assert ["compiling" in each for each in said] == [True, True, False, False]


def test_a_disabled_compiler_is_explained():
    said = run(
        "absence", "--count", 0, "--detection", 0.1, status=2, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ).stderr
    assert "Unset NUMBA_DISABLE_JIT" in said


def test_the_checked_build_catches_lanes_out_of_bounds(tmp_path):
    code = """if True:
        import numpy as np, pytest
        from acmest.kernels.site_draws import draw_deaths
        draw_deaths(*np.full((3, 8), 0.5))
        for sizes in ((7, 8, 8), (8, 8, 7)):
            pytest.raises(IndexError, draw_deaths, *(np.full(size, 0.5) for size in sizes))
        print("caught")
    """
    assert python(code, NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(tmp_path)).stdout == "caught\n"


def test_a_numba_without_its_private_parts_gives_one_warning_and_the_same_numbers(tmp_path):
    job = "import acmest as ac; print(ac.absence_bound(0, 0.08), ac.reduction_factor(PAPER, 7).total)"
    job = f"from tests.support import PAPER; {job}"
    hide = "import numba.core.codegen; del numba.core.codegen.JITCodeLibrary"
    plain = python(f"{hide}; {job}", NUMBA_CACHE_DIR=str(tmp_path), PYTHONWARNINGS="always")
    assert plain.stderr.count("lacks some parts") == 1
    assert list(map(float, plain.stdout.split())) == pytest.approx(list(map(float, python(job).stdout.split())), 1e-12)

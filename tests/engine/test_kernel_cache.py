import os
import re
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest

import kinetic
from kinetic.engine.codegen import cache, layout
from kinetic.engine.counts import source as counts_source
from kinetic.engine.events.source import generate
from kinetic.model.catalog import load_model
from tests.support import read_only

SCRIPT = """
import kinetic
from kinetic.engine.codegen import cache, layout
run = kinetic.simulate("contagion_load_dependent", agents=3000, t_end=3, samples=2)
(kernel,) = cache._kernels.values()
print(float(run.burden[-1]), sum(kernel.stats.cache_hits.values()))
"""


def start(folder, prefix=(), **env):
    env = os.environ | {"KINETIC_CACHE": str(folder)} | env
    command = [*prefix, sys.executable, "-W", "error", "-c", SCRIPT]
    return subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True)


def outcome(process):
    burden, hits = process.communicate(timeout=240)[0].split()
    return float(burden), "loaded" if int(hits) else "compiled"


@pytest.fixture(scope="module")
def expected():
    run = kinetic.simulate("contagion_load_dependent", agents=3000, t_end=3, samples=2)
    return float(run.burden[-1])


@pytest.fixture(scope="module")
def filled(tmp_path_factory, expected):
    """A cache that two processes have raced to fill."""
    kernels = tmp_path_factory.mktemp("kernels")
    racers = [start(kernels), start(kernels)]
    assert [outcome(racer)[0] for racer in racers] == [expected] * 2
    return kernels


@pytest.mark.slow
def test_a_cache_that_is_read_only_is_loaded_from(filled, tmp_path, expected):
    home = tmp_path / "home"  # numba would fall back on it
    kernels = shutil.copytree(filled, home / "kernels", copy_function=shutil.copy)
    process = start(kernels, read_only(home), HOME=str(home), XDG_CACHE_HOME=str(home))
    assert outcome(process) == (expected, "loaded")


@pytest.mark.slow
def test_a_damaged_cache_is_rebuilt_and_numbas_own_is_not_used(filled, tmp_path, expected):
    kernels, numbas = shutil.copytree(filled, tmp_path / "kernels"), tmp_path / "numba"
    (folder,) = kernels.iterdir()
    (compiled,) = folder.rglob("*.nbc")
    compiled.write_bytes(compiled.read_bytes()[:1000])
    assert outcome(start(kernels, NUMBA_CACHE_DIR=str(numbas))) == (expected, "compiled")
    assert cache._is_whole(folder)
    assert list(folder.rglob("*.nbc"))
    assert not list(numbas.rglob("*.nb?"))


@pytest.mark.slow
def test_a_plain_cpu_with_no_writable_cache_gives_the_same_run(tmp_path, expected):
    (tmp_path / "file").touch()
    burden, _ = outcome(start(tmp_path / "file" / "cache", NUMBA_CPU_NAME="generic"))
    assert burden == pytest.approx(expected, rel=1e-9)  # no fused multiply-add there


def test_an_edit_of_a_file_that_a_kernel_imports_misses_the_cache(tmp_path, monkeypatch):
    package = shutil.copytree(cache.SOURCE_ROOT / "kinetic", tmp_path / "kinetic")
    monkeypatch.setattr(cache, "SOURCE_ROOT", tmp_path)
    model = load_model("sir")
    sources = {"events": generate(model).source, "counts": counts_source.generate(model).source}

    def missed_after_editing(file):
        before = {name: cache._digest(source) for name, source in sources.items()}
        with (package / file).open("a") as text:
            text.write("# edited\n")
        return {name for name in sources if cache._digest(sources[name]) != before[name]}

    assert missed_after_editing("engine/events/poisson.py") == {"events"}
    assert missed_after_editing("engine/counts/ranges.py") == {"counts"}
    assert missed_after_editing("engine/codegen/vectors.py") == {"events", "counts"}  # indirectly
    assert missed_after_editing("model/laws.py") == {"events", "counts"}
    assert missed_after_editing("engine/nanbu.py") == set()


def test_random_numbers_indices_and_exp_are_vectorised():
    source = generate(load_model("contagion_load_dependent")).source
    kernel = cache.compile_source(source)
    code = kernel.inspect_llvm(kernel.signatures[0])
    assert re.search(r"xor <8 x i64>", code)
    assert re.search(r"llvm\.umin\.v\d+i32", code)
    assert re.search(r"shl <\d+ x i64> .* 52\)", code)


def test_the_kernel_releases_the_gil():
    states = []
    original = cache.load_kernel(generate(load_model("sir")).source)

    # The kernel counts the agents into `masses` at the first sample and writes the last burden
    # when it is done. This thread can see the state in between only if it is allowed to run.
    record, masses = np.full(20, np.nan), np.zeros(3 * layout.CENSUS_ROWS)
    constants = np.zeros(layout.MODEL_CONSTANTS + 20)
    slots = [layout.STEPS, layout.STEP, layout.ATTEMPT_RATE, layout.BOUND, layout.CEILING]
    constants[slots] = 3000, 1e-3, 1e6, 1, 1e12
    arguments = (0, 2, np.zeros(1000, np.uint8), np.zeros(1000), masses, np.ones(32, np.uint64))
    arguments += (np.random.default_rng(0), constants, np.zeros(0), record, 2)
    arguments += (np.zeros(layout.FAULT_SIZE),)
    thread = threading.Thread(target=original, args=arguments)
    thread.start()
    while thread.is_alive():
        states.append(bool(masses[0] == 1 and np.isnan(record[19])))
    assert any(states)

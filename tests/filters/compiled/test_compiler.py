"""When work is compiled, and what is kept of it in memory and on disk."""

import os
import platform
import subprocess
import sys
import threading
import time
from collections import OrderedDict

import numpy as np
import pytest

from explorer.base import progress
from explorer.filters.compiled import cache, compiler, elf
from explorer.filters.compiled.compiler import COMPILER, SWITCH, Compiler, chosen, repeated
from explorer.filters.compiled.kernel import Signature
from explorer.filters.compiled.other_steps import SmootherStep
from explorer.problems.scenes import shipped_scene

llvmlite = pytest.importorskip("llvmlite")


class StandIn(Compiler):
    def __init__(self):
        super().__init__()
        self.go, self.compiled = threading.Event(), []
        self.go.set()

    def _compile(self, signature):
        assert self.go.wait(10)
        self.compiled.append(signature)
        return None if signature == "bad" else signature.upper()


@pytest.fixture
def own(monkeypatch):
    monkeypatch.delenv(SWITCH)
    return StandIn()


def test_a_command_decides_by_the_work_alone(own):
    assert own.wants(10**6, 0)
    assert own.wants(0, 10**9)
    assert own.kernel("f") == own.kernel("f") == "F"
    assert not own.wants(1000, 1000)
    with repeated(100):
        assert own.wants(1000, 1000)
    assert own.compiled == ["f"]
    assert [own.wants(10**5, 0, size) for size in (5, 20)] == [True, False]
    assert not own.wants(10**9, 0, compiler.MAX_SIZE + 1)


def test_a_server_does_not_wait_and_lets_nothing_pile_up(own):
    own.in_background = True
    own.go.clear()
    assert own.wants(1, 1)
    assert all(own.kernel(f"f{i}") is None for i in range(50))
    own.go.set()
    with chosen(True):
        assert all(own.kernel(f"f{i}") == f"F{i}" for i in range(compiler.MAX_PENDING))
    assert own.kernel("f0") == "F0"
    assert len(own.compiled) == compiler.MAX_PENDING


def test_the_kernel_used_longest_ago_makes_room(own, monkeypatch):
    monkeypatch.setattr(compiler, "MAX_KERNELS", 2)
    assert [own.kernel(name) for name in "abacab"] == list("ABACAB")
    assert own.compiled == list("abcb")


def test_a_model_that_fails_to_compile_is_tried_once(own):
    assert [own.kernel(name) for name in ("bad", "bad", "f")] == [None, None, "F"]
    assert own.compiled == ["bad", "f"]


def test_the_switch_overrules_a_choice(monkeypatch):
    assert Compiler().enabled
    monkeypatch.setenv(SWITCH, "0")
    with chosen(True):
        assert not Compiler().wants(10**9, 10**9)


def test_a_server_starts_on_numpy_and_changes_over_when_the_kernel_is_ready(monkeypatch):
    scene, go, compile = shipped_scene("local_level"), threading.Event(), COMPILER._compile
    with chosen(False):
        data = scene.simulate()
        plain = scene.run(data, "cubature")
    monkeypatch.delenv(SWITCH)
    monkeypatch.setattr(COMPILER, "in_background", True)
    monkeypatch.setattr(COMPILER, "_kernels", OrderedDict())
    monkeypatch.setattr(COMPILER, "_compile", lambda key: go.wait(60) and compile(key))
    assert not scene.run(data, "cubature").filter_inputs.compiled

    def halfway(fraction, what):
        if fraction > 0.5:
            go.set()
            for thread in list(COMPILER._pending.values()):
                thread.join()

    with progress.watching(halfway):
        run = scene.run(data, "cubature")
    assert run.filter_inputs.compiled
    np.testing.assert_allclose(run.means, plain.means, rtol=1e-12)


RUN = """
from explorer.problems.scenes import shipped_scene
scene = shipped_scene("local_level")
run = scene.run(scene.simulate(), "cubature")
print(run.filter_inputs.compiled, round(run.log_likelihood[0], 6))
"""
COUNTED = """
from explorer.filters.compiled import machine
compiled = machine._compiled
machine._compiled = lambda signature: print("compiling") or compiled(signature)
"""


def start(code, folder):
    environment = os.environ | {"SIGMA_EXPLORER_CACHE": str(folder)}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen([sys.executable, "-c", code], env=environment, **streams)


@pytest.fixture(scope="module")
def likelihood():
    scene = shipped_scene("local_level")
    with chosen(False):
        return round(scene.run(scene.simulate(), "cubature").log_likelihood[0], 6)


def test_a_scene_runs_without_llvmlite(tmp_path, likelihood):
    code = "import sys; sys.modules['llvmlite'] = None" + RUN
    assert start(code, tmp_path).communicate()[0] == f"False {likelihood}\n"


def test_a_broken_llvmlite_is_named_once(tmp_path, likelihood):
    code = "import sys; sys.modules['llvmlite.binding'] = None" + RUN
    warning, result = start(code, tmp_path).communicate()[0].splitlines()
    assert "NumPy alone, as llvmlite failed" in warning
    assert result == f"False {likelihood}"


def test_processes_share_the_cache_and_replace_a_damaged_file(tmp_path, likelihood):
    result = f"True {likelihood}\n"
    for process in [start(COUNTED + RUN, tmp_path) for _ in range(2)]:
        assert process.communicate()[0].endswith(result)
    assert start(COUNTED + RUN, tmp_path).communicate()[0] == result
    simulation, filter = (tmp_path / "kernels").iterdir()
    simulation.write_bytes(simulation.read_bytes()[:-99])
    assert start(COUNTED + RUN, tmp_path).communicate()[0] == "compiling\n" + result
    assert filter.exists()


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="needs ELF")
def test_a_second_start_needs_no_llvm_and_llvm_loads_what_it_cannot(tmp_path, likelihood):
    no_llvm = "import sys; sys.modules['llvmlite.binding'] = None"
    no_elf = "from explorer.filters.compiled import elf; elf.loaded = lambda binary: None"
    for code in (no_elf, no_llvm):
        assert start(code + RUN, tmp_path).communicate()[0] == f"True {likelihood}\n"


@pytest.mark.parametrize(
    "text",
    [
        "declare void @abort() define void @kernel() nounwind { call void @abort() ret void }",
        "@x = internal global i8 0 define ptr @kernel() nounwind { ret ptr @x }",
    ],
    ids=["calls a library", "has a variable"],
)
def test_only_code_and_constants_are_loaded_without_llvm(text):
    from explorer.filters.compiled import llvm

    assert elf.loaded(llvm.compiled(text)) is None


def name_of(step):
    return cache.name_of(Signature(step, (), (), (), ()))


@pytest.mark.parametrize(
    ("owner", "name"),
    [(cache, "_processor"), (cache, "_source"), (llvmlite, "__version__"), (np, "__version__")],
)
def test_another_processor_or_version_has_files_of_its_own(monkeypatch, owner, name):
    before = name_of(SmootherStep(()))
    assert before == name_of(SmootherStep(())) != name_of(SmootherStep((0,)))
    monkeypatch.setattr(owner, name, lambda: "another")
    assert name_of(SmootherStep(())) not in (before, None)


def test_nothing_is_kept_of_a_foreign_step_or_of_source_that_changed_under_us(
    monkeypatch, tmp_path
):
    assert name_of(lambda given: given) is None
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)
    monkeypatch.setattr(cache, "_IMPORTED", time.time() - 100)
    (tmp_path / "filters").mkdir()
    path, digests = tmp_path / "filters" / "step.py", []
    for text, age in [("x = 1", 200), ("x = 2", 200), ("x = 3", 50)]:
        path.write_text(text)
        os.utime(path, (time.time() - age,) * 2)
        digests.append(cache._source.__wrapped__())
    assert len(set(digests)) == 3
    assert digests[-1] is None


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_has_threads_and_a_compiler_of_its_own(tmp_path):
    code = """
import os, signal, warnings
os.environ["SIGMA_EXPLORER_THREADS"] = "3"
from explorer.problems.scenes import shipped_scene
scene = shipped_scene("local_level")
data = scene.simulate(runs=range(400))
first = scene.run(data, "cubature")
warnings.simplefilter("ignore")
if os.fork():
    os.wait()
else:
    signal.alarm(60)
    print((scene.run(data, "cubature").means == first.means).all())
    print(scene.run(data, "taylor").filter_inputs.compiled)
"""
    assert start(code, tmp_path).communicate()[0] == "True\nTrue\n"

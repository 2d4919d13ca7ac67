"""A start imports only what it needs. Each test has a new process, where nothing is loaded yet."""

import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from explorer.cli import build

INTERFACE = {"panel", "bokeh", "holoviews", "matplotlib"}
UNUSED = {*INTERFACE, "pandas", "scipy.optimize", "scipy.stats", "asyncio", "rich.progress"}


def printed(code):
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    assert done.returncode == 0, done.stderr
    return done.stdout


def command(words):
    return f"from explorer.cli import main; sys.argv[1:] = {words.split()}; main()"


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import explorer; dir(explorer)", {"numpy", "param", "typer", "explorer.base"}),
        ("from explorer import *", {*UNUSED, "scipy", "typer"}),
        (command("--help"), {"numpy", "param", "rich", "explorer.cli.commands.fit"}),
        (command("fit radar --steps 5 --method ckf --iterations 1"), {*UNUSED, "scipy.special"}),
        (
            command("study radar --steps 5 --runs 2 --json"),
            {*UNUSED, "explorer.analysis.fitting", "scipy.special", "rich"},
        ),
    ],
    ids=["import", "names", "help", "fit", "study"],
)
def test_heavy_modules_stay_unimported(code, unwanted):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    loaded = set(printed(f"{report}\n{code}").splitlines()[-1].split())
    assert "explorer" in loaded
    assert not loaded & unwanted


def test_names_behave_as_if_they_were_loaded():
    code = """
import pickle, pydoc, explorer
assert set(explorer.__all__) <= set(dir(explorer)) and not hasattr(explorer, "filter")
assert explorer.base.linalg.cholesky
assert explorer.filters.recursion.run_filter is explorer.run_filter
assert pickle.loads(pickle.dumps(explorer.smooth)) is explorer.smooth
print(pydoc.render_doc(explorer, renderer=pydoc.plaintext))
"""
    assert "run_filter(model" in printed(code)


def test_scipy_is_whole_after_its_ufuncs_were_loaded_alone():
    code = """
from explorer.base import special
special.load_ufuncs()
print(round(special.stdtrit(1, 0.75), 9), special.softmax([3, 3]))
from scipy import stats
print(round(stats.t.ppf(0.75, 1), 9))
"""
    assert printed(code) == "1.0 [0.5 0.5]\n1.0\n"  # Cauchy's upper quartile is tan(π/4).


def test_one_name_alone_knows_all_the_texts():
    code = """
from explorer import transform
try:
    transform(lambda x: x, 0, 1, method="particle")
except ValueError as error:
    print(error)
"""
    assert "that is a filter" in printed(code)


def test_the_list_of_commands_has_their_own_descriptions():
    listed, loaded = (get_command(build(word)).commands for word in ("--help", ""))
    assert {k: x.help for k, x in listed.items()} == {k: x.help for k, x in loaded.items()}

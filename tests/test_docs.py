"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from functools import partial
from pathlib import Path

import pytest
from typer.main import get_command

import explorer
from explorer.cli import build, main

ROOT = Path(__file__).parent.parent
PAGES = {
    str(p.relative_to(ROOT)): p.read_text()
    for p in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
}

# These need a reader's own files or hosts, or take many seconds. Only their flags are checked.
NOT_RUN = re.compile(r"serve|--log|\.toml|--scheduler|--workers|cylinder|--quick|--samples")
SMALL = {
    "track": ["--steps", "6"],
    "fit": ["--steps", "6", "--iterations", "2"],
    "study": ["--steps", "4", "--runs", "4"],
    "tune": ["--steps", "4", "--runs", "4", "--grid", "5"],
}


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


COMMANDS = sorted(
    line.strip()
    for text in PAGES.values()
    for block in blocks(text, "sh")
    for line in block.replace("\\\n", " ").splitlines()
    if line.strip().startswith("sigma-explorer ")
)


@pytest.mark.parametrize("page", sorted(page for page in PAGES if blocks(PAGES[page], "python")))
def test_python_examples_run(page, tmp_path, monkeypatch, compiled):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "assets" / "logs" / "rover.csv", tmp_path)
    served, explore = [], partial(explorer.explore, browser=False, block=False)
    monkeypatch.setattr(explorer, "explore", lambda *a, **k: served.append(explore(*a, **k)))
    names = {}
    for block in blocks(PAGES[page], "python"):
        exec(block, names)
    for server in served:
        server.stop()
    assert names["explorer"] is explorer


@pytest.mark.parametrize("line", COMMANDS)
def test_commands_run(line, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, *arguments = shlex.split(line, comments=True)[1:]
    assert get_command(build()).commands[name].make_context(name, list(arguments))
    if not NOT_RUN.search(line):
        with pytest.raises(SystemExit, match=r"^0$"):
            main([name, *arguments, *SMALL.get(name, [])])
        assert capsys.readouterr().out


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", re.sub(r"`[^`]*`", "", PAGES[page]))
    assert [t for t in targets if not ((ROOT / page).parent / t).exists()] == []


def test_the_python_reference_has_every_public_name():
    listed = re.findall(r"^::: explorer\.(\w+)$", PAGES["docs/api.md"], re.MULTILINE)
    assert sorted(listed) == sorted(explorer.__all__)


def test_every_link_key_is_described():
    surface = (ROOT / "tests" / "public_surface.txt").read_text()
    keys = re.findall(r"^link \w+ (\w+) =", surface, re.MULTILINE)
    assert {key for key in keys if f"`{key}`" not in PAGES["docs/link-keys.md"]} == set()

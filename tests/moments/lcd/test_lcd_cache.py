import os
from dataclasses import replace

import numpy as np
import pytest

from explorer.base.progress import Cancelled, watching
from explorer.moments.lcd import cache
from explorer.moments.lcd.sets import Recipe

RECIPE = Recipe(2, 7, True, 0)
# Format 1, holding the free points (√2, 0) and (0, −√2).
SAMPLE = bytes.fromhex(
    "53584c434420310acd3b7f669ea0f63f00000000000000000000000000000000cd3b7f669ea0f6bf79afc424"
)

load = cache.free_points.__wrapped__


def path_of(recipe):
    return cache.CACHE.path(cache.name_of(recipe))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SIGMA_EXPLORER_CACHE", str(tmp_path))
    return tmp_path / "point-sets"


def stop(fraction, what):
    raise Cancelled


def test_a_set_is_computed_once(folder):
    first = load(RECIPE)
    with watching(stop):
        np.testing.assert_array_equal(load(RECIPE), first)
    assert [path.name for path in folder.iterdir()] == ["v1-2d-7-symmetric-0.lcd"]


def test_format_1_is_still_read(folder):
    folder.mkdir()
    (folder / "v1-2d-4-symmetric-0.lcd").write_bytes(SAMPLE)
    np.testing.assert_array_equal(load(Recipe(2, 4, True, 0)), np.diag([2**0.5, -(2**0.5)]))


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-9],
        lambda data: data + b"\0",
        lambda data: bytes(len(data)),
        lambda data: data[:20] + bytes([data[20] ^ 1]) + data[21:],
    ],
)
def test_a_damaged_file_is_replaced(damage):
    expected, path = load(RECIPE), path_of(RECIPE)
    sound = path.read_bytes()
    path.write_bytes(damage(sound))
    np.testing.assert_array_equal(load(RECIPE), expected)
    assert path.read_bytes() == sound


@pytest.mark.parametrize("obstacle", ["file for folder", "folder for file", "read-only"])
def test_an_unusable_cache_only_costs_time(folder, obstacle, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    if obstacle == "file for folder":
        folder.write_text("")
    elif obstacle == "folder for file":
        path_of(RECIPE).mkdir(parents=True)
    else:
        monkeypatch.setattr(os, "fsync", refuse)  # Permissions would not stop the superuser.
    np.testing.assert_array_equal(load(RECIPE), RECIPE.solve())
    assert not [path for path in folder.parent.rglob("*.*") if path.is_file()]


@pytest.mark.parametrize(("limit", "value"), [("most_files", 2), ("most_bytes", 150)])
def test_the_set_used_longest_ago_goes_first(folder, monkeypatch, limit, value):
    monkeypatch.setattr(cache, "CACHE", replace(cache.CACHE, **{limit: value}))
    first, second, third = (replace(RECIPE, seed=seed) for seed in range(3))
    for age, recipe in enumerate([first, second]):
        load(recipe)
        os.utime(path_of(recipe), (age, age))
    load(first)
    load(third)
    assert set(folder.iterdir()) == {path_of(first), path_of(third)}


def test_progress_rises_and_cancelling_leaves_nothing(folder):
    seen = []

    def watcher(fraction, what):
        seen.append(fraction)
        if len(seen) == 12:
            raise Cancelled

    with watching(watcher), pytest.raises(Cancelled):
        load(Recipe(92, 921, True, 0))
    assert seen == sorted(seen)
    assert 0 == seen[0] < seen[-1] < 1
    assert not folder.exists()


def test_the_default_folder_is_the_users(monkeypatch):
    from platformdirs import user_cache_path

    monkeypatch.delenv("SIGMA_EXPLORER_CACHE")
    assert path_of(RECIPE).is_relative_to(user_cache_path("sigma-explorer", False))

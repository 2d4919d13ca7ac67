"""Checks a file that a command is to write, before the work, which may be long."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from explorer.base.assets import ASSETS
from explorer.base.errors import InputError, shorten
from explorer.problems.scenes import scene_titles


def check_target(
    option: str, target: Path | None, scene: str, logs: Sequence[Path] | None = None
) -> None:
    if target is None:
        return
    name = shorten(target)
    if os.path.isdir(target):
        raise InputError(f"{option}: '{name}' is a folder. Name a file in it.")
    if not os.path.isdir(target.parent):
        raise InputError(
            f"{option}: there is no folder '{shorten(target.parent)}'. Name a file in a folder "
            "that exists."
        )
    if not os.path.isfile(target):
        return
    source = ASSETS / "scenes" / f"{scene}.toml" if scene in scene_titles() else scene
    if any(path and _same(target, path) for path in (source, *(logs or ()))):
        raise InputError(f"{option} would overwrite the input '{name}'. Choose another file.")
    if not target.is_relative_to("/dev") and _takes_standard_output(target):
        raise InputError(f"{option} and standard output both go to '{name}'. Give each its own.")


def _same(target: Path, other: Path | str) -> bool:
    """A ROS 2 bag is a folder, and its files are the input."""
    inside = target.suffix in (".db3", ".mcap", ".yaml") and os.path.isdir(other)
    return os.path.exists(other) and (target.parent if inside else target).samefile(other)


def _takes_standard_output(target: Path) -> bool:
    with suppress(OSError):  # Not every stream has a file behind it.
        return os.path.samestat(target.stat(), os.fstat(sys.stdout.fileno()))
    return False

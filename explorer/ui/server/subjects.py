"""What a user opens from Python, as a link's keys and whatever no link can hold."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.analysis.evaluation.log import Log
from explorer.base.arrays import from_pandas
from explorer.base.errors import InputError, shorten, unknown
from explorer.filters.model import Model
from explorer.problems.from_python import as_log, model_scene, python_function
from explorer.problems.logs import files_at
from explorer.problems.scenes import load_scene, scene_titles
from explorer.problems.scenes.files import scene_text
from explorer.ui.pages import PAGES
from explorer.ui.session.links import packed
from explorer.ui.session.page import Workspace

Prepare = Callable[[Workspace], None]

_NAME = "python"
# The pages that can show each kind of subject, with the keys that make them do so.
_FUNCTION_PAGES: dict[str, dict[str, str]] = {"transform": {}, "kernels": {}, "tune": {}}
_SCENE_PAGES: dict[str, dict[str, str]] = {
    "track": {},
    "update": {"example": "scene"},
    "study": {},
    "tune": {"problem": "scene"},
    "fit": {},
}


def opening(
    subject: object,
    *,
    page: str | None = None,
    y: ArrayLike | None = None,
    log: object = None,
    mean: ArrayLike | None = None,
    cov: ArrayLike | None = None,
    angles: Sequence[int] = (),
) -> tuple[Prepare, dict[str, str]]:
    """Checks that the arguments go together. ``Session`` takes the first result as ``prepare``."""
    if page is not None and not (isinstance(page, str) and page in PAGES):
        raise unknown("page", page, PAGES)
    is_model, is_scene = isinstance(subject, Model), isinstance(subject, str | os.PathLike)
    if not (subject is None or is_model or is_scene or callable(subject)):
        raise InputError(
            "The subject must be a function, an explorer.Model, or a scene's name or path; "
            f"got {shorten(subject)}."
        )
    if y is not None and not is_model:
        advice = " Give a scene its data as log." if is_scene else ""
        raise InputError(f"y goes with an explorer.Model.{advice}")
    if log is not None and not (is_model or is_scene):
        raise InputError("log goes with a scene or an explorer.Model.")
    if log is not None and y is not None:
        raise InputError("Give y or log, not both.")
    if callable(subject) and not is_model:
        function = python_function(subject, mean, cov, angles)
        keys = _page(page, _FUNCTION_PAGES, "a function") | {"function": _NAME}
        return lambda workspace: workspace.function.offer(_NAME, function), keys
    if mean is not None or cov is not None or np.size(angles):
        raise InputError("mean, cov and angles go with a function. A model has its own.")
    if subject is None:
        return lambda workspace: None, {} if page is None else {"page": page}
    return _on_scene(subject, _page(page, _SCENE_PAGES, "a model"), y, log)


def _page(page: str | None, pages: dict[str, dict[str, str]], subject: str) -> dict[str, str]:
    page = page or next(iter(pages))
    if page not in pages:
        raise InputError(f"The page {page} does not show {subject}. These do: {', '.join(pages)}.")
    return {"page": page} | pages[page]


def _on_scene(
    subject: Any, keys: dict[str, str], y: ArrayLike | None, log: object
) -> tuple[Prepare, dict[str, str]]:
    scene = model_scene(subject) if isinstance(subject, Model) else None
    if scene is not None:
        keys["scene"] = _NAME
    elif subject in scene_titles():
        keys["scene"] = subject
    else:
        load_scene(subject)  # For its errors, which name the file.
        keys["toml"] = packed(scene_text(Path(subject).read_bytes())[0])
    upload = None if log is None else _log(log)
    if scene is not None and y is not None:
        upload = Log("y", as_log(scene, y))

    def prepare(workspace: Workspace) -> None:
        if scene is not None:
            workspace.scene.offer(_NAME, scene)
        if upload is not None:
            workspace.scene.offer_log(upload)

    return prepare, keys | ({} if upload is None else {"log": upload.name})


def _log(log: Any) -> Log:
    """Read at once, so that a bad file raises here."""
    if isinstance(log, from_pandas("DataFrame") or ()):
        found = Log("log", log.to_csv(index=log.index.name is not None).encode())
    else:
        found = Log.of_files(tuple(file.loaded() for file in files_at(log)))
    found.streams(None)
    return found

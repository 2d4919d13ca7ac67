"""Where the shipped files are: inside the package when installed, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
_ROOT = _PACKAGE if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent

ASSETS = _ROOT / "assets"
APPS = _ROOT / "apps"


def joined(folder: str, pattern: str) -> str:
    """The text of a folder's files, in the order of their names."""
    return "\n".join(path.read_text("utf-8") for path in sorted((ASSETS / folder).glob(pattern)))

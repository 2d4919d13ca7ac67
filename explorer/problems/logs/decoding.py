"""From a text file's bytes to its lines."""

import codecs
import re

from explorer.base.errors import InputError, shorten
from explorer.problems.logs.limits import MAX_LINE, MAX_ROWS, check_shape

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gb18030", "big5"]
_NOT_CHARACTER_SETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
_LOOKALIKES = {
    "−": "-",
    "\ufeff": "",
    "\u200b": "",
    "\xa0": " ",
    "\u202f": " ",
    "\u2009": " ",
    "\x85": "\n",
    "\u2028": "\n",
}


def decode(
    data: bytes, encoding: str | None, what: str = "log", remedy: str = "set encoding"
) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    if encoding := encoding or _marked_encoding(data):
        return _decode_as(data, encoding, what), []
    try:
        return data.decode(), []
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        head = data[:1_000_000].decode(errors="replace")
    stray = head.count("\ufffd")
    # UTF-8 with a stray byte or two is still UTF-8.
    page = "utf-8" if len(re.findall(r"[^\0-\x7f]", head)) > 3 * stray else _code_page(data)
    how = "with \ufffd for each stray byte" if page == "utf-8" else f"as {page}"
    note = (
        f"The {what} is not valid UTF-8 (first on line {line}) and was read {how}. "
        f"If names look wrong, {remedy}."
    )
    return data.decode(page, errors="replace"), [note]


def split_lines(text: str) -> list[str]:
    # Loggers that lose power leave zeros at the end, and DOS leaves Ctrl-Z.
    text = text.rstrip("\0\x1a")
    head = text[:4096]
    if len(re.findall(r"[\x01-\x08]", head)) > len(head) / 100:
        raise InputError("The log is not text, nor in another known format. Save it as CSV.")
    for old, new in {"\r\r\n": "\n", "\r\n": "\n", "\r": "\n", **_LOOKALIKES}.items():
        text = text.replace(old, new)
    if "\0" in text:
        # Zeros may pad a cell. Inside one, the C parser would silently end it there.
        text = re.sub(r"(?<!\0)\0++(?=[\s,;|\"])", "", text).replace("\0", "\ufffd")
    text = text.removesuffix("\n")
    lines = text.split("\n", MAX_ROWS)
    check_shape(len(lines))
    if len(longest := max(lines, key=len)) > MAX_LINE:
        raise InputError(
            f"Line {lines.index(longest) + 1} is longer than {MAX_LINE:,} characters. "
            "A log has one row for each time."
        )
    return lines


def _decode_as(data: bytes, encoding: str, what: str) -> str:
    try:
        if codecs.lookup(encoding).name in _NOT_CHARACTER_SETS:
            raise LookupError
        return data.decode(encoding)
    except UnicodeError:
        remedy = "Set encoding, or save" if what == "log" else "Save"
        raise InputError(
            f"The {what} is not valid {shorten(encoding)}. {remedy} it as UTF-8."
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"Unknown encoding '{shorten(encoding)}'. Try utf-8 or cp1252.") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    # A lone ° or ä is too little for a detector, and is nearly always Western.
    words = re.findall(rb"[\x80-\xff]{3}[^\r\n]*", data[:100_000])
    if not words:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b"\n".join(words), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"

"""Decoding of text as Windows and spreadsheets save it."""

from __future__ import annotations

import codecs
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from ..spec.messages.problems import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """Return a file's text with plain line ends, and a warning if its code page had to be guessed."""
    raw = path.read_bytes()
    if evident := _evident_encoding(raw):
        text = _decoded(raw, path.name, evident)
        warnings: list[str] = []
    else:
        text, warnings = decode(raw, path.name, encoding)
    text = text.lstrip("\ufeff").rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file. Check its type and its extension.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # DOS ends a file with Ctrl-Z, which a spreadsheet then keeps as a cell.
    return text.replace("\x1a", ""), warnings


def _evident_encoding(raw: bytes) -> str | None:
    """Return the encoding that a byte-order mark names, or UTF-16 if every other byte tends to be zero."""
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    start = raw[:200]
    if start.count(0) <= len(start) / 4:
        return None
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


@contextlib.contextmanager
def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[Iterator[str], int, list[str]]]:
    """Yield the lines of `read_text`, about how many they are, and its warnings. Plain UTF-8 is never held whole."""
    if (count := _count_plain_lines(path)) is None:
        text, warnings = read_text(path, encoding)
        yield (line.group() for line in re.finditer(r"[^\n]*\n|[^\n]+", text)), text.count("\n"), warnings
    else:
        with path.open(encoding="utf-8-sig") as lines:
            yield lines, count, []


def _count_plain_lines(path: Path) -> int | None:
    """Return the number of line ends, or None unless the file is UTF-8 and has nothing to clean away."""
    decoder = codecs.getincrementaldecoder("utf-8-sig")()
    count = 0
    with path.open("rb") as file, contextlib.suppress(UnicodeDecodeError):
        while block := file.read(2**20):
            text = decoder.decode(block)
            if any(odd in text for odd in "\0\x1a\ufeff"):
                return None
            count += max(text.count("\n"), text.count("\r"))
        decoder.decode(b"", final=True)
        return count
    return None


def decode(raw: bytes, name: str, encoding: str | None, cut_at: bytes = b"") -> tuple[str, list[str]]:
    """Return the text as UTF-8, else in `encoding`, else in a guessed code page and with a warning.

    Before each `cut_at`, a field's fixed width may have cut the last letter in two.
    """
    with contextlib.suppress(UnicodeDecodeError):
        return raw.decode("utf-8"), []
    if cut_at:
        with contextlib.suppress(UnicodeDecodeError):
            parts = [codecs.getincrementaldecoder("utf-8")().decode(part) for part in raw.split(cut_at)]
            if not "".join(parts).isascii():
                return cut_at.decode().join(parts), []
    if encoding:
        return _decoded(raw, name, encoding), []
    # Cyrillic words are runs of high bytes. Western ones have them singly, among plain letters.
    runs = len(re.findall(rb"[\xc0-\xff]{2}", raw))
    singles = len(re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", raw))
    guessed = "cp1251" if runs > singles else "cp1252"
    warning = f"{name} is not UTF-8, and was read as {guessed}. If names look wrong, give --encoding."
    return raw.decode(guessed, errors="replace"), [warning]


def _decoded(raw: bytes, name: str, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding {encoding} is not an encoding. Try cp1251 or cp1252.") from None
    except UnicodeDecodeError:
        raise InputError(f"{name} is not {encoding} text. Save it as UTF-8, or give --encoding.") from None

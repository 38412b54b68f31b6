"""Decoding of text files as Windows and spreadsheets save them."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ..spec.problems import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """Return a file's text with plain line ends, and a warning if its code page had to be guessed."""
    raw, warnings = path.read_bytes(), []
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if marked is None and raw[:200].count(0) > len(raw[:200]) / 4:
        marked = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(marked or "utf-8")
    except UnicodeDecodeError:
        # Cyrillic words are runs of high bytes. Western ones have them singly, among plain letters.
        cyrillic = len(re.findall(rb"[\xc0-\xff]{2}", raw)) > len(
            re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", raw)
        )
        chosen = marked or encoding or ("cp1251" if cyrillic else "cp1252")
        try:
            text = raw.decode(chosen)
        except LookupError:
            raise InputError(f"--encoding {encoding} is not an encoding. Try cp1251 or cp1252.") from None
        except UnicodeDecodeError:
            raise InputError(f"{path.name} is not {chosen} text. Save it as UTF-8, or give --encoding.") from None
        if not encoding:
            warnings.append(
                f"{path.name} is not UTF-8, and was read as {chosen}. If names look wrong, give --encoding."
            )
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path.name} is not a text file. Check its type and its extension.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0"), warnings

"""Decoding text. What the file or the user states comes first; a guess is always announced."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ...core.model.errors import InputError, counted
from ..layer import Reading
from ..source import MAX_TEXT_BYTES, require_readable, unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
_WORD = re.compile(rb"[@-~\x80-\xff]+")  # with the second bytes of East Asian code pages
# Accents come in ones and twos, and these bytes are letters only in other scripts.
_NOT_LATIN = re.compile(rb"[\x80-\xff]{4}|[\x81-\x83\x8d\x8f\x90]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_OTHER_SCRIPTS = ["cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874"]


def read_text(path: Path, reading: Reading) -> str:
    require_readable(path, MAX_TEXT_BYTES, reading.origin)
    data = path.read_bytes()
    encoding = _wide_encoding(data)
    if encoding is None and len(re.findall(rb"[\x01-\x08]", data[:4096])) > 4:
        raise unreadable(reading.origin, "text", "it holds binary data")
    if data.startswith(codecs.BOM_UTF8) and decodes(data, "utf-8"):
        encoding = "utf-8"
    data = data.removeprefix(codecs.BOM_UTF8)
    encoding = encoding or reading.encoding or _evident_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _guessed_text(data, reading)
    except UnicodeError as error:
        raise InputError(
            f"{reading.origin} is not {encoding} text ({error}). Give its code page with "
            "--encoding, or save it as UTF-8."
        ) from error
    return text.replace("\0", "")


def decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True


def guess_code_page(data: bytes, reading: Reading) -> str:
    """Guess the code page of bytes that are not UTF-8, and warn of the guess.

    Every code page keeps digits, so only names are at stake.
    """
    words = [word for word in _WORD.findall(data[: 2**24]) if not word.isascii()][:500]
    sample = b" ".join(words)
    encoding = "cp1252" if decodes(data, "cp1252") else "latin-1"
    if _NOT_LATIN.search(sample):
        from charset_normalizer import from_bytes

        matches = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS)
        encoding = next((m.encoding for m in matches if decodes(data, m.encoding)), encoding)
    example = b" ".join(words[:3]).decode(encoding, errors="replace")[:40]
    reading.warn(
        f"{reading.origin} is not UTF-8 and does not state its code page. Read as {encoding}, it "
        f"has text such as {example!r}. If that is wrong, give --encoding, such as cp1250."
    )
    return encoding


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even = data[:400:2].count(0)
    odd = data[1:400:2].count(0)
    if max(even, odd) > 0.4 * len(data[:400]) > 8 * min(even, odd):  # UTF-16 that lost its mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _evident_encoding(data: bytes) -> str | None:
    """Return what an XML file declares, or else UTF-8, which other text is seldom valid as."""
    found = _DECLARED.match(data)
    declared = [found[1].decode()] if found and not found[1].lower().startswith(b"utf") else []
    return next((encoding for encoding in (*declared, "utf-8") if decodes(data, encoding)), None)


def _guessed_text(data: bytes, reading: Reading) -> str:
    text = data.decode("utf-8", "surrogateescape")
    strays = _STRAY_BYTE.findall(text)
    if len(re.findall(r"[^\x00-\x7f]", text)) < 3 * len(strays):
        return data.decode(guess_code_page(data, reading))
    reading.warn(
        f"{reading.origin} is UTF-8 but for {counted(len(strays), 'byte')}, here read as "
        "Latin-1. Check the accents in its text."
    )
    return _STRAY_BYTE.sub(lambda stray: chr(ord(stray[0]) - 0xDC00), text)

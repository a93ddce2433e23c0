"""Decoding text. What the file or the user states comes first; a guess is always announced."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ...core.errors import InputError
from ..layer import Request
from ..source import MAX_TEXT_BYTES, require_readable, unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
_OTHER_SCRIPTS = ["cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874"]


def read_text(path: Path, request: Request) -> str:
    require_readable(path, MAX_TEXT_BYTES, request.origin)
    data = path.read_bytes()
    encoding = _marked_encoding(data) or request.encoding or _plain_encoding(data, request)
    try:
        text = data.removeprefix(codecs.BOM_UTF8).decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{request.origin} is not {encoding} text ({error}). Give its code page with "
            "--encoding, or save it as UTF-8."
        ) from error
    if text.count("\0", 0, 4096) > 16:
        raise unreadable(request.origin, "text", "it holds binary data")
    return text.replace("\0", "")


def require_known(encoding: str) -> None:
    try:
        "".encode(encoding)
    except LookupError:
        raise InputError(
            f"--encoding is {encoding!r}, which is not known. Give one such as utf-8 or cp1252."
        ) from None


def decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True


def guess_code_page(data: bytes, request: Request) -> str:
    """For bytes that are not UTF-8. Every code page keeps digits, so only names are at stake."""
    words = re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", data[: 2**24])[:500]
    sample = b" ".join(words)
    encoding = "cp1252" if decodes(data, "cp1252") else "latin-1"
    if re.search(rb"[\x80-\xff]{4}", sample):  # accents come in ones and twos
        from charset_normalizer import from_bytes

        matches = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS)
        encoding = next((m.encoding for m in matches if decodes(data, m.encoding)), encoding)
    example = b" ".join(words[:3]).decode(encoding, errors="replace")[:40]
    request.warn(
        f"{request.origin} is not UTF-8 and does not state its code page. Read as {encoding}, it "
        f"has text such as {example!r}. If that is wrong, give --encoding, such as cp1250."
    )
    return encoding


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 0.4 * len(data[:400]) > 8 * min(even, odd):  # UTF-16 that lost its mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if data.startswith(codecs.BOM_UTF8) and decodes(data, "utf-8") else None


def _plain_encoding(data: bytes, request: Request) -> str:
    found = _DECLARED.match(data)
    declared = found[1].decode().lower() if found else "utf-8"
    if not declared.startswith("utf") and decodes(data, declared):
        return declared
    if decodes(data, "utf-8") or b"\0\0" in data[:4096]:
        return "utf-8" if b"\0\0" not in data[:4096] else "latin-1"  # binary is refused later
    return guess_code_page(data.removeprefix(codecs.BOM_UTF8), request)

"""Decoding text. Every code page keeps digits, so a guess puts only names at stake."""

from __future__ import annotations

import codecs
import json
import re
from contextlib import suppress
from pathlib import Path

from ..model.errors import InputError
from .reading import MAX_TEXT_BYTES, Reading

_WORD = re.compile(rb"[@-~\x80-\xff]+")  # with the second bytes of East Asian code pages
# Accents come in ones and twos, and these bytes are letters only in other scripts. Left to choose
# among all, charset_normalizer takes "São João" and the ° of 46°N for Japanese.
_NOT_LATIN = re.compile(rb"[\x80-\xff]{4}|[\x81-\x83\x8d\x8f\x90]")
_OTHER_SCRIPTS = ["cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874"]
_STRAY_BYTES = {0xDC00 + byte: byte for byte in range(128, 256)}


def read_text(path: Path, reading: Reading) -> str:
    reading.require_file(path, MAX_TEXT_BYTES)
    text = decoded(path.read_bytes(), reading)
    if len(re.findall("[\x01-\x08]", text[:4096])) > 4:
        raise reading.unreadable("text", "it holds binary data")
    return text.replace("\0", "")


def decoded(data: bytes, reading: Reading) -> str:
    """Return the text in Unicode's encodings, that of --encoding, or else a guess that is said."""
    encoding: str = json.detect_encoding(data)
    try:
        return data.decode(reading.encoding or encoding if encoding == "utf-8" else encoding)
    except UnicodeError as error:
        if reading.encoding or not encoding.startswith("utf-8"):
            raise InputError(
                f"{reading.origin} is not {reading.encoding or encoding} text ({error}). Give its "
                "code page with --encoding, or save it as UTF-8."
            ) from error
    text, encoding = _guessed(data.removeprefix(codecs.BOM_UTF8))
    example = "".join(re.findall(r"\w*[^\0-\x7f]\w*", text)[:1])
    reading.warn(
        f"{reading.origin} is not UTF-8 and does not state its code page. Read as {encoding}, it "
        f"has text such as {example[:40]!r}. If that is wrong, give --encoding, such as cp1250."
    )
    return text


def _guessed(data: bytes) -> tuple[str, str]:
    from charset_normalizer import from_bytes

    mixed = data.decode("utf-8", "surrogateescape")
    if len(re.findall("[^\0-\x7f]", mixed)) >= 3 * len(re.findall("[\udc80-\udcff]", mixed)):
        return mixed.translate(_STRAY_BYTES), "UTF-8 with some Latin-1"
    sample = b" ".join([word for word in _WORD.findall(data) if not word.isascii()][:500])
    matches = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS) if _NOT_LATIN.search(sample) else ()
    for encoding in (*(match.encoding for match in matches), "cp1252"):
        with suppress(UnicodeError):
            return data.decode(encoding), encoding
    return data.decode("latin-1"), "latin-1"

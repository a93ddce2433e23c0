"""The datum or CRS that a table states, in a column or above its header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

from ...model.crs import WGS84, Crs
from ...model.errors import InputError, listing
from ...model.numbers import has_digit
from ..reading import Reading
from . import names
from .grid import TextTable

# Each is within about 2 m of WGS 84, which is as well as WGS 84 itself is defined.
_LIKE_WGS84 = re.compile(
    r"wgs(19)?84|worldgeodeticsystem|crs84|nad(19)?83|northamerican(datum)?(of)?1983|etr[sf]|itrf"
    r"|gda(94|2020)|nzgd2000|sirgas|jgd20|rgf93|sweref|euref|cgcs2000|hartebeesthoek"
)
_OLD_DATUMS = {
    4267: r"nad(19)?27|northamerican(datum)?(of)?1927",
    4230: r"ed(19)?50|european(datum)?1950",
    4277: r"osgb(19)?36|ordsrvygrtbritn",
    4202: r"agd(19)?66",
    4203: r"agd(19)?84",
    4272: r"nzgd(19)?49",
    4618: r"sad(19)?69",
    4248: r"psad(19)?56",
    4284: r"pulkovo(19)?42",
    4314: r"dhdn",
}
_DATUM_NAME = re.compile(r"datum|crs|srs|srid|epsg|wkid|projection|\w+system|system\w?|sistema")
_ONLY_A_DATUM = re.compile(r"(system)?datum|crs|srs|system|koordinatensystem|bezugssystem")
_FILLER = re.compile(r"geodetic|horiz\w*|h|map|cd|code|name|id|reference|ref|spatial|de")
_OTHER_POSITION = re.compile(r"verbatim|orig\w*|source|footprint|alt\w*|vert\w*|elev\w*|height")
_DATUM_LINE = re.compile(r"\W*(?:geodetic |map |horizontal )?datum\s*[:=\t]\s*(.+)", re.IGNORECASE)
# "Datum" is also the German for a date, and heights have datums of their own.
_SAYS_NOTHING = re.compile(
    r"\d.*|.*\d[./-]\d+[./-].*|(jan|feb|m[aä][aeijry]|apr|ju[nl]|aug|sep|o[ck]t|nov|de[cz]).*"
    r"|(navd|ngvd|cgvd|egm|ahd|odn|[am]?msl|m[lh]+w|nap|nh?n|lat|cd|aod|unk|not?|na|none|null)"
    r"([\W\d].*)?|unk.*|n/a|\W*|.*(degree|decimal|geographic|lat.{0,8}lon|utm|dms|\bdd\b).*"
    r"|.*(ground|surface|casing|level).*",
    re.IGNORECASE,
)
_CODE = re.compile(r"(?:epsg\W*)?(\d{4,5})(?:\.0)?", re.IGNORECASE)


def stated_crs(
    table: TextTable, columns: Sequence[str], reading: Reading, *, in_degrees: bool
) -> Crs | None:
    """Return the CRS that the table gives to its `columns`, where that changes their reading.

    A table that states several, or one that is not known, or one that --crs contradicts, is
    refused.
    """
    where, texts, is_partial = _statements(table, columns)
    found = {text: _crs_of(text, reading) for text in sorted(texts)}
    has_both = len({pair.in_degrees for pair in names.named_pairs(table.names)}) > 1
    # One of the other kind speaks of other columns, if there are any that it could speak of.
    found = {
        text: crs
        for text, crs in found.items()
        if (not crs or crs.is_geographic if in_degrees else not has_both or _is_plane(crs))
    }
    if not found:
        return None
    said = f"By {where}, {reading.origin} is in {listing(list(map(repr, found)))}"
    if len({_identity(crs) if crs else text for text, crs in found.items()}) > 1:
        raise InputError(f"{said}. Convert all of its rows to one of them.")
    crs = next(iter(found.values()))
    given = reading.given_crs
    if crs is None:
        if reading.crs is None or (in_degrees and reading.given_plane):
            raise InputError(
                f"{said}, which relaygis does not know. Give that with --crs, or give "
                "--crs EPSG:4326 if the positions are in WGS 84."
            )
        return None
    if is_partial and reading.crs is None and crs.code != WGS84:
        raise InputError(
            f"{said}, but only in some rows. Fill in the others, or give "
            f"--crs {crs.code} if it holds for all."
        )
    if in_degrees or crs.is_projected:
        is_given = given is not None and _identity(given) == _identity(crs)
        return None if is_given or (reading.crs and not given) else crs
    if given and not given.is_local and _identity(given.geographic) != _identity(crs):
        raise InputError(
            f"{said}, but --crs is {given.name}. Give a --crs on that datum, or correct the file."
        )
    return None


def _statements(table: TextTable, columns: Sequence[str]) -> tuple[str, set[str], bool]:
    """Return where the datum is stated, in what words, and whether some positions lack it.

    Of several columns, the one named most like `columns` counts.
    """
    own = " ".join(columns)
    ranked = []
    for column, name in enumerate(table.names):
        said = names.words(name)
        further = [word for word in names.further_words(name, own) if not _FILLER.fullmatch(word)]
        if name in columns or any(map(_OTHER_POSITION.fullmatch, further)):
            continue
        is_named = any(map(_DATUM_NAME.fullmatch, said))
        if not is_named and not any(map(_is_datum, table.sample(column)[:1])):
            continue
        has_codes = bool({"epsg", "srid", "wkid", "crs", "srs"} & set(said))
        is_plain = bool(_ONLY_A_DATUM.fullmatch("".join(further))) and (
            further != ["system"] or "coord" in name.lower()
        )
        texts = {
            cell
            for cell in set(table.columns[column])
            if _is_datum(cell)
            or (_CODE.fullmatch(cell) and (has_codes or cell.lower().startswith("epsg")))
            or (is_named and _named_code(cell))
            or (is_plain and not _SAYS_NOTHING.fullmatch(cell))
        }
        if texts:
            shared = len(set(said) & set(names.words(own)))
            ranked.append(((not is_named, len(further), -shared, len(said), name), column, texts))
    if ranked:
        _, column, texts = min(ranked)
        rows = zip(table.columns[table.names.index(columns[0])], table.columns[column])
        is_partial = any(has_digit(place) and cell not in texts for place, cell in rows)
        return f"its column {table.names[column]!r}", texts, is_partial
    titles = ["\t".join(filter(None, cells)) for _, cells in table.titles]
    lines = (found[1].strip() for found in map(_DATUM_LINE.match, titles) if found)
    texts = {text for text in lines if not _SAYS_NOTHING.fullmatch(text)}
    return "its title", texts or set(filter(_named_code, titles)), False


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _is_datum(cell: str) -> bool:
    """Return whether a cell is nothing but the name of a datum, whatever its column is called."""
    patterns = (r"wgs(19)?84|nad(19)?83|etrs89|epsg\d{4,5}|gcj02|bd09", *_OLD_DATUMS.values())
    return any(re.fullmatch(pattern, _squeezed(cell)) for pattern in patterns)


def _named_code(text: str) -> int | None:
    """Return the EPSG code of a well-known datum that the text mentions."""
    said = names.words(text)
    tails = ["".join(said[start:]) for start in range(len(said))]
    patterns = {4326: _LIKE_WGS84.pattern, **_OLD_DATUMS}
    codes = [code for code, name in patterns.items() if any(re.match(name, t) for t in tails)]
    return codes[0] if len(codes) == 1 else None


def _is_plane(crs: Crs | None) -> bool:
    return crs is not None and crs.is_projected


def _crs_of(text: str, reading: Reading) -> Crs | None:
    code = _CODE.fullmatch(text)
    with suppress(ValueError):
        is_title = re.fullmatch(r"[\w() ]+ / [\w() ]+", text)  # such as "WGS 84 / UTM zone 15N"
        if is_title and (named := reading.backend.crs(text)).title == text:
            return named
    with suppress(ValueError):
        crs = reading.backend.crs(f"EPSG:{code[1] if code else _named_code(text)}")
        if crs.is_geographic or crs.is_projected:
            return reading.wgs84 if _identity(crs) == WGS84 else crs
    return None


def _identity(crs: Crs) -> str:
    """Return a text that is the same for two CRSs between which a table need not tell."""
    if crs.is_geographic and _LIKE_WGS84.search(_squeezed(crs.title)):
        return WGS84
    return crs.horizontal.code or crs.title

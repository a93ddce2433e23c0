"""Build the installable plugin: `python qgis_plugin/package.py [dist/relaygis-qgis.zip]`.

The plugin's source imports `relaygis.core`, so that it is checked against the one source. In the
ZIP, `core` lies inside the plugin and those imports are made relative, so the plugin never loads,
or hides, a relaygis that pip installed.
"""

from __future__ import annotations

import argparse
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

PLUGIN = Path(__file__).resolve().parent
ROOT = PLUGIN.parent
TOP_FOLDER = "relaygis_qgis"
PAGES = {
    "panel.html": "The panel",
    "fetch.html": "Fetch the ground",
    "place.html": "Place relays",
    "verify.html": "Verify relays",
    "mend.html": "Mend an installed plan",
    "export.html": "Export waypoints",
    "calibrate.html": "Calibrate a radio",
    "coverage.html": "Map coverage",
}


def contents() -> Iterator[tuple[str, str]]:
    """Return the name and text of each file of the plugin."""
    for path in sorted([*PLUGIN.rglob("*.py"), *PLUGIN.glob("help/*.html"), PLUGIN / "icon.svg"]):
        name = path.relative_to(PLUGIN)
        if path.name != "package.py":
            core = f"from {'.' * len(name.parts)}core"
            yield name.as_posix(), read(path).replace("from relaygis.core", core)
    yield "help/manual.html", manual()
    for path in sorted((ROOT / "relaygis" / "core").rglob("*.py")):
        yield path.relative_to(ROOT / "relaygis").as_posix(), read(path)
    version = re.findall(r'__version__ = "(.+)"', read(ROOT / "relaygis/core/__init__.py"))[0]
    metadata = read(PLUGIN / "metadata.txt")
    yield "metadata.txt", re.sub(r"(?m)^version=.*", f"version={version}", metadata)
    yield "LICENSE", read(ROOT / "LICENSE")


def manual() -> str:
    """Return the page that the Help buttons open: each form's help, and that of the panel."""
    pages = (f"<h2>{title}</h2>\n{read(PLUGIN / 'help' / name)}" for name, title in PAGES.items())
    return (
        '<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8"><title>relaygis</title>\n'
        '<body style="font: 16px/1.5 sans-serif; max-width: 42em; margin: 2em auto">\n'
        f"<h1>relaygis in QGIS</h1>\n{''.join(pages)}</body></html>\n"
    )


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def build(target: Path) -> None:
    files = dict(contents())
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for name, text in files.items():
            entry = zipfile.ZipInfo(f"{TOP_FOLDER}/{name}")  # undated, so that builds repeat
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the QGIS plugin's ZIP.")
    parser.add_argument("target", nargs="?", type=Path, default=ROOT / "dist" / "relaygis-qgis.zip")
    target = parser.parse_args().target
    build(target)
    print(f"Wrote {target}")


if __name__ == "__main__":
    main()

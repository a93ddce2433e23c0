"""The ZIP meets the rules of the QGIS plugin repository."""

import ast
import configparser
import zipfile
from pathlib import Path

import pytest

import relaygis

CORE = Path(relaygis.__file__).parent / "core"
TOP = "relaygis_qgis/"


@pytest.fixture(scope="module")
def files(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        assert all(name.startswith(TOP) for name in archive.namelist())
        return {name[len(TOP) :]: archive.read(name).decode() for name in archive.namelist()}


def test_it_is_small_and_holds_only_text(plugin_zip, files):
    assert plugin_zip.stat().st_size < 25_000_000
    assert {Path(name).suffix for name in files} == {"", ".py", ".txt", ".html", ".svg"}
    assert "MIT" in files["LICENSE"]
    assert "package.py" not in files


def test_the_metadata_is_complete(files):
    metadata = configparser.ConfigParser()
    metadata.read_string(files["metadata.txt"])
    general = metadata["general"]
    needed = ("name", "description", "about", "author", "email", "tracker", "repository")
    assert all(general[key] for key in needed)
    assert general["version"] == relaygis.__version__
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert general["hasProcessingProvider"] == "yes"
    assert general["icon"] in files


def test_core_is_bundled_unchanged(files):
    sources = {f"core/{path.relative_to(CORE).as_posix()}": path for path in CORE.rglob("*.py")}
    assert {name for name in files if name.startswith("core/")} == set(sources)
    assert all(files[name] == path.read_text("utf-8") for name, path in sources.items())


def test_the_code_suits_a_stock_qgis_and_the_repository(files):
    unsafe = {"relaygis", "PyQt5", "PyQt6", "multiprocessing", "subprocess", "random"}
    absent = {"geopandas", "pandas", "shapely", "pyproj", "pyogrio", "rasterio", "matplotlib"}
    for name, text in files.items():
        if not name.endswith(".py"):
            continue
        for node in ast.walk(ast.parse(text, feature_version=(3, 9))):
            assert not isinstance(node, ast.Assert), name
            if isinstance(node, ast.ExceptHandler):
                assert not isinstance(node.body[0], (ast.Pass, ast.Continue)), name
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and node.level == 0:
                modules = [node.module]
            assert not {module.split(".")[0] for module in modules} & (unsafe | absent), name

import json
from types import SimpleNamespace

import pytest

from relaygis import cli


@pytest.fixture
def run(field, tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds field.gpkg."""
    field.to_file(tmp_path / "field.gpkg")
    monkeypatch.chdir(tmp_path)

    def run_line(line):
        status = cli.run(line.split())
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, json=lambda: json.loads(out))

    return run_line

from types import SimpleNamespace

import pytest

from relaygis.gis.inputs import Reader, as_input
from relaygis.gis.layer import Reading


@pytest.fixture
def read():
    """Read a layer of sensors, as `place` does."""

    def read_sensors(source, **options):
        warnings = []
        reader = Reader(Reading(**options), warnings.append)
        features = reader.read_points(as_input(source, options.get("layer")), "sensors")
        nodes = reader.survey(features, {}, {}, keep_ids=False).sensors
        return SimpleNamespace(
            points=features.coordinates,
            table=features.table,
            epsg=features.crs and features.crs.to_epsg(),
            ids=nodes.ids,
            left_out=reader.rows_left_out,
            columns=reader.inputs[0]["columns"],
            warnings=" ".join(warnings),
        )

    return read_sensors


@pytest.fixture
def read_text(read, tmp_path):
    """The same, from a file's content."""

    def read_content(content, name="sensors.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return read_content

from types import SimpleNamespace

import pytest

from relaygis.backend.frames import as_frame
from relaygis.core.io.survey.reader import Reader
from relaygis.core.model.rules import Rules
from relaygis.plan import settings_of


@pytest.fixture
def read():
    """Read a layer of sensors, as `place` does."""

    def read_sensors(source, **options):
        warnings = []
        settings = settings_of(options | {"sensors": source})
        reader = Reader(settings.reading, warnings.append)
        source = settings.source(settings.options["sensors"], options.get("layer"))
        table = reader.read_points(source, "sensors")
        nodes = reader.survey({"sensors": [table]}, {}, Rules(1000)).sensors
        frame = as_frame(table)
        return SimpleNamespace(
            points=table.places,
            table=frame.drop(columns="geometry"),
            columns_read=table.columns,
            epsg=frame.crs and frame.crs.to_epsg(),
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

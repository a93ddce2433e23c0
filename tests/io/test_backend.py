"""The wheels keep the contract that QGIS's backend also keeps."""

import numpy as np
import pytest

from relaygis.backend import Wheels
from relaygis.core.io.backend import everywhere
from tests.backend_contract import CLAUSES, core_of


@pytest.mark.parametrize("engine", ["pyogrio", "fiona"])
@pytest.mark.parametrize("clause", CLAUSES)
def test_the_contract(clause, engine, tmp_path):
    backend = Wheels(engine)
    clause(backend, core_of(backend), tmp_path)


def test_fiona_keeps_values_in_their_fields_beside_an_empty_float32(field, tmp_path):
    path = tmp_path / "poles.gpkg"
    field[:2][["geometry"]].assign(depth=np.float32([1.5, np.nan]), mast=[3.0, 4.0]).to_file(path)
    assert Wheels("fiona").read(path, "GPKG", None, everywhere).columns["mast"].tolist() == [3, 4]

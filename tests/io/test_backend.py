"""The wheels keep the contract that QGIS's backend also keeps."""

import pytest

from relaygis.backend import Wheels
from tests.backend_contract import CLAUSES, core_of


@pytest.mark.parametrize("engine", ["pyogrio", "fiona"])
@pytest.mark.parametrize("clause", CLAUSES)
def test_the_contract(clause, engine, tmp_path):
    backend = Wheels(engine)
    clause(backend, core_of(backend), tmp_path)

import pytest


@pytest.fixture(autouse=True)
def _briefly(brief_search):
    """These tests are of what goes in and comes out. Those of the search are in tests/core."""

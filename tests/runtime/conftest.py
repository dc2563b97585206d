import pytest

from runtime.processes import children


@pytest.fixture
def new_children():
    """Every test that asks for this must also end with none."""
    before = children()
    yield lambda: children() - before
    assert not children() - before

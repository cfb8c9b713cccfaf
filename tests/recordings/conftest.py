from functools import partial

import pytest

from support.recordings import read


@pytest.fixture
def file(tmp_path):
    """Its name says nothing of its format."""
    return tmp_path / "recording"


@pytest.fixture
def saved(file):
    """Saves text or bytes, and reads them with the given options."""
    return partial(read, file)

import pytest

from edgewatch.learning.life.choice import learn_life
from edgewatch.learning.life.lives import Fleet
from support.fleets import CHANNELS, Engines


@pytest.fixture(scope="session")
def models():
    fleet = Fleet(CHANNELS, Engines().lives(15, seed=1), "cycle")
    return {method: learn_life(fleet, method) for method in ("curve", "hmm3", "age")}


@pytest.fixture
def engine():
    return Engines().lives(1, seed=5)[0]

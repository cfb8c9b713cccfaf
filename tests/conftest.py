import os

import pytest
from hypothesis import HealthCheck, settings

from support.site import open_site

# The suite runs in several processes; BLAS threads on top of that only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def site(tmp_path):
    with open_site(tmp_path) as opened:
        yield opened

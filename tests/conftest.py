import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real files and right answers beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the real files are not in ../shared")
    return SHARED


def pytest_make_parametrize_id(val, argname):
    """Bytes make unreadable names, and compressed ones hold the time, which differs by worker."""
    return argname if isinstance(val, bytes) else None

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# HYPOTHESIS_PROFILE=thorough tries many more instances, and new ones each time.
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=600, derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def test_data():
    """The folder of reference cases and real data, which is not part of the project."""
    if "MIXSUBMOD_TEST_DATA" not in os.environ:
        pytest.skip("MIXSUBMOD_TEST_DATA is not set")
    return Path(os.environ["MIXSUBMOD_TEST_DATA"])

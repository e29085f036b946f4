"""Settings for every test."""

import pytest
from hypothesis import HealthCheck, settings

from support import seeds

settings.register_profile(
    'seeded',
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile('seeded')


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    if config.option.hypothesis_seed is None:
        config.option.hypothesis_seed = seeds.seed(1)

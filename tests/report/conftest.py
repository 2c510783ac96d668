import pytest
from displayed import MEANS, SOLVE, simulated


@pytest.fixture(scope="session")
def means(tmp_path_factory):
    return simulated(MEANS, tmp_path_factory.mktemp("means"))


@pytest.fixture(scope="session")
def solved(tmp_path_factory):
    return simulated(SOLVE, tmp_path_factory.mktemp("solved"))

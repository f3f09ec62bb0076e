import pytest

from strucchg.economies import olg


@pytest.fixture(scope="session")
def economy():
    return olg.Economy()


@pytest.fixture(scope="session")
def history(economy):
    return economy.simulate(seed=3)


@pytest.fixture(scope="session")
def small():
    """Six ages of five years each, quick enough to solve many times."""
    return olg.Economy(
        bands={"young": 2, "prime": 3, "old": 1}, beta=0.9, delta=0.3, years=14, housework=0.1
    )

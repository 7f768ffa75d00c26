import gc
import os

# Test processes run side by side; BLAS threads of their own would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

import pathmod as pm
from tests.released.views import same_on_every_machine


def pytest_configure():
    # At the default of 700, the collector keeps walking the libraries and the cached fits.
    gc.set_threshold(50_000)


def pytest_collection_finish():
    # Modules, records and test items last for the whole run.
    gc.freeze()


@pytest.fixture
def mobi():
    return pm.datasets.mobi()


@pytest.fixture(scope="session")
def ecsi():
    return pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())


@pytest.fixture(scope="session")
def boot(ecsi):
    return pm.bootsempls(ecsi, 300, seed=1)


@pytest.fixture
def pyplot():
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")


@pytest.fixture
def as_recorded():
    with same_on_every_machine():
        yield

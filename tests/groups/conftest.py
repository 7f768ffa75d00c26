import numpy as np
import pytest


@pytest.fixture
def data(mobi):
    rows = np.arange(250)
    return mobi.astype(float).assign(
        g=np.where(rows % 5 < 2, "a", "b"), three=rows % 3, w=0.5 + rows % 7 / 3
    )

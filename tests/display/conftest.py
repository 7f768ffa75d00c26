import pytest

import pathmod as pm
from tests.display.texts import HOSTILE


@pytest.fixture
def hostile(mobi):
    first, second, column = HOSTILE
    text = f"`{first}` =~ `{column}` + IMAG2; `{second}` <~ CUSA1 + CUSA2; `{second}` ~ `{first}`"
    return pm.sempls(text, mobi.rename(columns={"IMAG1": column}))

import pytest

from helpers._resources import NOTEBOOKS
from helpers.cli._execute import read


@pytest.fixture(params=sorted(NOTEBOOKS.glob("[0-9][0-9]_*.ipynb")), ids=lambda path: path.stem)
def path(request):
    return request.param


@pytest.fixture
def notebook(path):
    return read(path)

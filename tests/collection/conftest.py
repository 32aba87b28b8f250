import pytest

from helpers._resources import NOTEBOOKS
from helpers.cli._execute import code_cells, read


@pytest.fixture(params=sorted(NOTEBOOKS.glob("[0-9][0-9]_*.ipynb")), ids=lambda path: path.stem)
def path(request):
    return request.param


@pytest.fixture
def notebook(path):
    return read(path)


@pytest.fixture
def printed():
    def text_of(notebook):
        outputs = (output for cell in code_cells(notebook) for output in cell.outputs)
        return "\n".join(output.get("text") or output.data["text/plain"] for output in outputs)

    return text_of

"""The report of the stored notebooks, opened from the disk."""

import pytest

from helpers._resources import NOTEBOOKS
from helpers.cli._batch import Outcome
from helpers.cli._commands import find_notebooks
from helpers.cli._execute import read
from helpers.cli._report import write_report


@pytest.fixture(scope="module")
def front(browser, tmp_path_factory):
    outcomes = [Outcome(path, read(path)) for path in find_notebooks(NOTEBOOKS, [])]
    return write_report(outcomes, tmp_path_factory.mktemp("report"))


@pytest.mark.parametrize("width", [360, 1300])
def test_every_page_fits_the_screen_and_asks_for_nothing_else(page, front, width):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.context.set_offline(True)
    page.set_viewport_size({"width": width, "height": 800})
    pages = sorted(front.parent.iterdir())
    for path in pages:
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path.name
        assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)")
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri() for path in pages]


def test_a_card_leads_to_a_notebook_whose_solutions_unfold(page, front):
    page.goto(front.as_uri())
    page.get_by_role("link", name="Map your field").click()
    solution = page.locator("details.solution").first
    assert not solution.locator(".highlight").is_visible()
    solution.get_by_text("Solution", exact=True).click()
    assert "correct" in solution.inner_text() and page.locator("math").first.is_visible()

import pytest

from explorer.analysis.published.papers import NAMES, paper_named
from explorer.ui.session.links import write_query
from explorer.ui.session.session import Session
from explorer.ui.toolkit.jobs import Job
from tests.ui.driver import Driver

PAGE = "?page=learn&tab=papers"


@pytest.mark.parametrize("name", NAMES)
def test_every_link_opens_without_a_notice(name):
    for query in {write_query(result.link) for result in paper_named(name).results}:
        session = Session(query)
        session.jobs.stream = lambda name, key, *_, **__: Job(key, "heavy")
        session.render()
        assert not session.notices, query
        assert not session.rejections, query
        assert f"page={session.page_name}&" in query


def test_it_opens_on_a_paper_and_keeps_it_while_another_is_shown():
    page = Driver(PAGE)
    assert "agrees Table II: Taylor moments of the range rate" in page.text
    assert "Degree 2 −215.7 −215.718 2375.5 2,375.51" in page.text
    assert "full" not in page.session.ui.handlers
    page.session.handle("paper.heavy-tails", "")
    assert "paper=heavy-tails" in page.session.link
    page.session.render()
    assert {"paper.cancel", "full"} <= set(page.session.ui.handlers)
    assert "Cancelled at" in page.set("paper.cancel").text
    page.session.handle("paper.moment-tutorial", "")
    assert "Taylor moments" in page.session.render()
    assert not page.session.busy


@pytest.mark.browser
def test_a_result_opens_in_the_explorer(visitor):
    visitor.open(PAGE)
    link = visitor.page.locator(".papers a").first
    visitor.open(link.get_attribute("href"))
    assert visitor.link_keys()["function"] == "range_rate"
    assert "Taylor" in visitor.text()

from urllib.parse import urlencode

import pytest

from explorer.ui.pages import PAGES
from explorer.ui.session.session import Session
from tests.ui.driver import Driver

FORMAT_1 = (
    "?page=transform&theme=dark&formulas=u+=+a*x1%0Av+=+atan2(x2,+x1)&angles=v&values=a:-2"
    "&distribution=student_t(dof=7)&mean=3,-1&sd=0.5,0.25&corr=-0.3&samples=200000&truth_seed=4"
    "&methods=unscented(alpha=0.5,beta=2,kappa=-1);5:cubature(sqrt=%22svd%22,rotation=30)"
    "&level=0.9&v=1"
)


def test_a_sample_of_format_1_opens_whole():
    session = Driver(FORMAT_1).session
    experiment = session.workspace.function.experiment()
    assert session.notices == []
    assert session.link == FORMAT_1
    assert experiment.matrix == ((0.25, -0.0375), (-0.0375, 0.0625))
    assert (experiment.seed, experiment.function.angles) == (4, (1,))
    assert experiment.truth.mean[0] == pytest.approx(-6, abs=0.01)
    assert [slot for slot, _ in session.workspace.lineup.methods] == [0, 4]


def test_bad_values_are_reported_and_the_rest_is_kept():
    query = "?mean=1,2,3&sd=1,0.1&methods=cubature;nonsense;taylor(2)&level=7&levle=1&utm_source=x"
    session = Driver(query).session
    assert session.link == "?page=transform&sd=1,0.1&methods=cubature;taylor(degree=2)&v=1"
    wanted = ["needs 2 mean values", "Unknown method", "from 0.01 to 0.9999", "mean 'level'"]
    assert len(session.notices) == len(wanted)
    assert all(words in notice for words, notice in zip(wanted, session.notices, strict=True))


@pytest.mark.parametrize("page", PAGES)
def test_no_key_means_two_things(page):
    session = Session(f"?page={page}")
    states = [*session.workspace.states(), session.page]
    keys = ["page", "v", *(key for state in states for key in state.link_keys())]
    assert len(keys) == len(set(keys))


@pytest.mark.parametrize("page", PAGES)
@pytest.mark.parametrize("text", ["<img src=x>", "-1e999", "²", ""])
def test_nonsense_in_every_key_still_gives_a_page(page, text):
    session = Session(f"?page={page}")
    keys = [
        key for state in (*session.workspace.states(), session.page) for key in state.link_keys()
    ]
    session.open(urlencode({"page": page} | dict.fromkeys(keys, text)))
    html = session.render()
    session.jobs.close()
    assert session.notices
    assert "<main>" in html
    assert "<img" not in html
    assert "ran into a fault" not in html


def test_undo_and_reset():
    driver = Driver().set("m1.alpha", 0.5).set("function", "square")
    assert "alpha=0.5" in driver.set("undo").session.link
    assert driver.session.workspace.function.function == "polar"
    assert driver.set("reset").session.link == "?page=transform&opening=2&v=1"
    assert "alpha=0.5" in driver.set("undo").session.link

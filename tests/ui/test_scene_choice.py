import numpy as np
import pytest

from explorer.problems.logs import LogMapping
from explorer.problems.scenes import shipped_scene
from explorer.ui.session.session import Session

LINK = (
    "?page=track&scene=pendulum&world=g:9&assumed=R:0.5&seed=3&run=2&steps=20"
    "&outliers=outliers(process_rate=0,process_size=100,measurement_rate=0.1,measurement_size=100)"
    "&shifts=3:y:2.5&v=1"
)


def choice_of(query=""):
    return Session(query).workspace.scene


def test_a_link_of_format_1_opens_whole():
    session = Session(LINK)
    setup = session.workspace.scene.setup()
    assert (session.notices, session.link) == ([], LINK)
    assert (setup.true_values["R"], setup.assumed_values["R"]) == (0.1, 0.5)
    assert setup.true_values["g"] == setup.assumed_values["g"] == 9
    shifts = setup.data().y - setup.simulate([2]).y
    assert shifts[0, :, 0] == pytest.approx(2.5 * np.eye(20)[2])


def test_the_workspaces_keys_all_differ():
    session = Session("?page=track")
    keys = [
        key for state in (*session.workspace.states(), session.page) for key in state.link_keys()
    ]
    assert len(keys) == len(set(keys))


@pytest.mark.parametrize(
    "bad",
    [
        "scene=nowhere",
        "toml=[",
        "world=absent:1",
        "assumed=q:-1",
        "steps=1000000",
        "seed=0.5",
        "shifts=0:range:1",
        "shifts=1:absent:1",
        "shifts=1",
        "columns=dt=",
        "columns=dt=1%0Acolumns.absent=2",
        "outliers=cubature",
    ],
)
def test_a_bad_value_is_reported_and_the_rest_is_kept(bad):
    session = Session(f"?page=track&run=4&{bad}")
    assert len(session.notices) == 1
    assert session.link == "?page=track&run=4&v=1"


def test_the_setup_stays_the_same_object_until_something_changes():
    choice = choice_of()
    first = choice.setup()
    choice.open_link({})
    assert choice.setup() is first
    choice.assume({"q": 2})
    assert choice.setup() != first


def test_a_log_in_a_link_is_a_name_and_never_a_path(tmp_path):
    (tmp_path / "a.csv").write_text("t,range,bearing\n1,2,3\n")
    choice = choice_of(f"?log={tmp_path / 'a.csv'}")
    assert choice.lacks_log
    assert choice.setup().log is None


def test_an_upload_belongs_to_its_visitor_and_outlasts_a_link():
    choice = choice_of()
    choice.receive_log("a.csv", b"t,range,bearing\n1,2,3\n")
    choice.open_link({})
    assert choice.setup().log is None
    choice.open_link({"log": "a.csv"})
    assert choice.setup().data().y.tolist() == [[[2, 3]]]
    assert choice.setup(logs=False).log is None
    assert choice_of("?log=a.csv").lacks_log


def test_another_log_keeps_the_columns_if_its_first_line_is_the_same():
    choice, header = choice_of(), b"t,range,bearing\n"
    columns = {"range": {"column": "range", "unit": "km"}, "bearing": "bearing"}
    choice.receive_log("a.csv", header + b"1,2,3\n")
    choice.change(columns=LogMapping.from_toml({"time": "t", "columns": columns, "window": [0, 1]}))
    choice.receive_log("b.csv", header + b"1,4,3\n9,5,3\n")
    assert choice.setup().data().y[0, :, 0].tolist() == [4000, 5000]
    choice.receive_log("c.csv", b"time,range,bearing\n1,4,3\n")
    assert choice.columns is None


def test_an_edited_scene_keeps_the_values_that_still_fit():
    choice = choice_of("?scene=pendulum&world=g:9;theta0:1")
    choice.edit(shipped_scene("pendulum").toml().replace("theta0", "first"))
    assert choice.world == {"g": 9}
    assert "first" in choice.problem.parameters


def test_a_scene_from_python_joins_the_menu():
    choice, scene = choice_of(), shipped_scene("growth")
    choice.offer("mine", scene)
    assert choice.setup().scene is scene
    assert next(iter(choice.titles())) == "mine"

import random

import pytest

from explorer.base.assets import ASSETS
from explorer.base.errors import InputError
from explorer.base.labels import distinct_labels, page_labels
from explorer.base.spec import registry
from explorer.filters.by_name import FAMILIES, parse_spec
from explorer.problems.scenes import load_scene, scene_titles
from explorer.ui.panels.lineup import LineUp
from explorer.ui.panels.lineup_slots import Slots, kind_of
from explorer.ui.session.session import Session
from tests.ui.driver import Driver


def lineup_of(text):
    lineup = LineUp()
    lineup.assign("methods", text)
    return lineup


def places(lineup):
    return [(entry.key, entry.style.colour) for entry in lineup.entries(())]


def test_filters_have_the_names_that_people_know():
    names = {
        "unscented": "UKF",
        "taylor": "EKF",
        "taylor(2)": "EKF2",
        "gauss_hermite": "GHKF",
        "iterated(taylor)": "IEKF",
        "recursive(taylor)": "RUF",
        "kalman(cubature, form=square_root)": "CKF, square root",
        "student(cubature)": "Student's t (CKF)",
        "particle": "PF",
    }
    assert page_labels([*map(parse_spec, names)], as_filters=True) == [*names.values()]


def test_the_commands_keep_their_released_labels():
    specs = [*map(parse_spec, ["smart_sampling", "smart_sampling(symmetric=False)", "taylor"])]
    assert distinct_labels(specs)[1:] == ["Smart sampling (no symmetric)", "Linearised"]
    assert page_labels(specs, as_filters=False)[1] == "Smart sampling (symmetric off)"


def test_a_card_has_both_names_and_a_table_the_one_of_its_page():
    page = Driver("methods=taylor;cubature&steps=5")
    assert "Linearised EKF" in page.text
    assert {"kl_1", "kl_2"} <= page.session.ui.readings.keys()
    page.set("page", "track")
    assert "EKF Linearised" in page.text
    assert "IEKF · Iterated (Linearised)" in page.text
    assert [entry.label for entry in page.session.workspace.lineup.shown] == ["EKF", "CKF"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cubature;unscented", [("m1", "c2"), ("m2", "c0")]),
        ("unscented;unscented;taylor", [("m1", "c0"), ("m2", "c5"), ("m3", "c1")]),
        ("kalman(taylor,gate=0.9)", [("m1", "c1")]),
        ("3:unscented;cubature", [("m3", "c2"), ("m1", "c5")]),
        ("1:cubature", [("m1", "c0")]),
        ("m3:unscented;c8:taylor;m5c4:cubature", [("m3", "c0"), ("m1", "c7"), ("m5", "c3")]),
    ],
)
def test_the_colour_follows_the_kind_unless_the_link_names_one(text, expected):
    assert places(lineup_of(text)) == expected


def test_a_kind_has_one_colour_in_every_shipped_scene():
    colours = {}
    for name in scene_titles():
        slots = Slots.read(";".join(load_scene(name).lineup))
        first = {kind_of(place.spec): place.colour for place in reversed(slots.places)}
        assert all(colours.setdefault(kind, c) == c for kind, c in first.items()), name


def test_a_link_keeps_slots_and_colours_through_any_changes():
    lineup, rng, kinds = lineup_of("unscented"), random.Random(0), [*registry(*FAMILIES)][:8]
    for _ in range(150):
        slot, kind = rng.choice(lineup.entries(())).slot, rng.choice(kinds)
        others = [place for place in places(lineup) if place[0] != f"m{slot + 1}"]
        if len(others) < rng.randint(1, 7):
            lineup.add(kind)
        elif rng.random() < 0.5:
            lineup.remove(slot)
        else:
            lineup.replace(slot, kind)
        assert {*others} <= {*places(lineup)}
        assert len({colour for _, colour in places(lineup)}) == len(lineup.methods)
        assert Slots.read(lineup.text_of("methods")) == lineup.methods


def test_set_keeps_the_places_of_entries_that_stay_or_change_their_settings():
    lineup = lineup_of("unscented;unscented(0.5);taylor;7:cubature")
    lineup.set(["cubature(rotation=30)", "gauss_hermite", "unscented(0.1)", "unscented"])
    assert places(lineup) == [("m7", "c6"), ("m3", "c3"), ("m2", "c5"), ("m1", "c0")]
    assert lineup.shown[2].spec.alpha == 0.1
    with pytest.raises(InputError, match="at most 8"):
        lineup.set(["cubature"] * 9)
    assert len(lineup.methods) == 4


def test_a_spare_entry_looks_like_no_other():
    lineup = lineup_of("taylor;unscented")
    spare = lineup.spare(lineup.entries(())[0], "Best")
    assert (spare.slot, spare.style.colour) == (2, "c5")


def names(page):
    return [entry.label for entry in page.session.workspace.lineup.shown]


def test_a_new_visitor_sees_methods_that_differ_and_the_address_holds_them():
    page = Driver()
    assert (
        names(page) == names(Driver(page.session.link)) == ["Unscented", "Linearised", "Cubature"]
    )
    assert "Gauss-Hermite" in names(page.set("function", "product"))
    page.session.workspace.scene.change(steps=5)
    assert names(page.set("page", "track")) == names(Driver(page.session.link)) == ["UKF", "EKF"]


@pytest.mark.parametrize(
    ("link", "count"),
    [("?function=polar", 4), ("?page=transform&v=1", 4), ("?page=track&steps=5", 3)],
)
def test_released_links_keep_their_line_ups_through_a_reload(link, count):
    assert len(names(Driver(Driver(link).session.link))) == count


def test_only_an_example_is_revised():
    session = Session("opening=2")
    choice, lineup = session.workspace.scene, session.workspace.lineup
    text = (ASSETS / "scenes/radar.toml").read_text("utf-8")
    for edited, count in [
        (text.replace("steps = 100", "steps = 9"), 2),
        (text.replace("Radar on", "My"), 3),
    ]:
        choice.edit(edited)
        assert len(lineup.entries(choice.problem.lineup)) == count

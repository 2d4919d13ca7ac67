import html
import re

import pytest

from tests.analysis.tracking.test_cycle import LOG, TURNING
from tests.ui.driver import Driver

CYCLE = "?page=track&show=cycle&steps=3"


def titles(page):
    return re.findall(r'aria-label="Stage \d: ([^"]*)"', page.html)


def rules(page):
    """The algorithm's equations."""
    listed = re.search(r"<ol>.*</ol>", page.html)[0]
    return html.unescape(" ".join(re.findall(r'data-tex="([^"]*)"', listed)))


def numbers(page):
    """Those in the stage's equations."""
    stage = re.search(r'<div class="stage">.*<footer', page.html)[0].partition("</p>")[2]
    found = re.findall(r">(−?\d[\d.,]*(?:e−?\d+)?)<", stage)
    return [float(text.replace("−", "-").replace(",", "")) for text in found]


def walk(page):
    """Goes through the stages of the current step, and gives their texts."""
    stages = re.findall(r'data-key="phase" value="(\d)"', page.html)
    return " ".join(page.set("phase", stage).text for stage in stages)


def on_the_log(methods, step):
    page = Driver(f"{CYCLE}&scene=local_level&methods=ekf&edit=scene")
    page.upload("scene.file", "turning.toml", TURNING.encode()).set("edit.done")
    page.session.workspace.lineup.set([methods])
    return page.upload("log", LOG.name, LOG.content).set("step", step)


def test_next_leads_into_the_next_step_and_back_returns():
    page = Driver(f"{CYCLE}&methods=ukf&step=2&phase=9")
    ends = page.session.ui.readings["estimate_1"]
    page.set("phase.next")
    assert (page.session.page.step, page.session.page.phase) == (3, 1)
    assert numbers(page)[0] == pytest.approx(ends, abs=0.1)
    page.set("phase.back")
    assert (page.session.page.step, page.session.page.phase) == (2, 9)
    page.set("step", 3).set("phase.next")
    assert (page.session.page.step, page.session.page.phase) == (3, 9)


def test_the_numbers_on_screen_are_those_of_the_kalman_filter_by_hand():
    page = Driver(f"{CYCLE}&scene=local_level&methods=ekf;ukf&step=2&focus=2")
    setup = page.session.workspace.scene.setup()
    system, y = setup.scene.prepare(setup.data())
    Q, R, y = system.motion(1).noise.item(), system.measurement(1).noise.item(), y[0, 1, 0]
    run = setup.filtered("ukf").member(0)
    m, P = run.means[0, 0], run.covs[0, 0, 0]
    S, v = P + Q + R, y - m
    K = (P + Q) / S
    expected = {
        1: [m, P],
        4: [P, Q, P + Q],
        7: [y, m, v, v**2 / S, P + Q, R, S],
        8: [P + Q, K, K, v, K * v],
        9: [m, K * v, run.means[1, 0], P + Q, K * S * K, run.covs[1, 0, 0]],
    }
    for phase, values in expected.items():
        assert numbers(page.set("phase", phase)) == pytest.approx(values, rel=6e-3)


def test_the_algorithm_is_the_filters_own():
    page = Driver(f"{CYCLE}&methods=ukf;ekf;ckf&step=2&phase=6")
    assert r"\sqrt{n + \lambda}" in rules(page)
    # A point and its image share an id, which links them for hovering and for motion.
    before, after = (
        page.layer(plot, "numbers")["id"] for plot in ("cycle_state", "cycle_measurement")
    )
    assert before == after
    assert len(set(before)) == 11
    assert r"P^- = F P F^\top + Q" in rules(page.set("focus", 2))
    assert titles(page).count("Jacobian") == 2
    assert r"\sqrt{n}" in rules(page.set("focus", 3))


def test_a_dragged_measurement_moves_the_estimate_by_the_gain():
    page = Driver(f"{CYCLE}&methods=ukf&step=2&phase=8")
    old = page.session.ui.readings
    y = old["expected_1"] + 50, old["expected_2"] - 0.1
    new = page.set("cycle_measurement.drag", f"{y[0]} {y[1]} y").session.ui.readings
    shift = 50 * old["gain_1_1"] - 0.1 * old["gain_1_2"]
    assert new["estimate_1"] == pytest.approx(old["predicted_1"] + shift, abs=0.1)
    state = page.layer("cycle_state", "front_lines")
    assert state["xs"][state["id"].index("part 1")][-1] == pytest.approx(new["estimate_1"])


def test_missing_and_gated_measurements_say_so():
    page = on_the_log("kalman(ukf,gate=0.999)", 2)
    assert "no measurement of b" in page.set("phase", 6).text
    assert titles(page.set("step", 3)) == ["Start", "Points", "Apply f", "Add Q", "No update"]
    assert "Nothing is measured" in page.text
    assert "2 sensors are stacked" in page.set("step", 4).text
    assert "The gate rejects" in page.set("phase", 9).text


@pytest.mark.parametrize(
    ("scene", "method", "phase", "words"),
    [
        ("growth", "iterated", 9, "5 times in all"),
        ("growth", "taylor(2)", 2, "more than its Jacobian"),
        ("pendulum", "student", 4, "not the model's Q"),
        ("pendulum", "variational", 9, "the weight λ ="),
        ("radar", "partitioned", 7, "its own formula"),
        ("pendulum", "adaptive_kappa", 5, "the filter chose κ ="),
        ("pendulum", 'kalman(form="kept")', 5, "places no new points"),
        ("radar_range_rate", "ukf", 4, "no Q is added"),
        ("radar_range_rate", "ekf", 4, "G is the Jacobian of f by its noise"),
    ],
)
def test_what_differs_from_the_textbook_is_said(scene, method, phase, words):
    page = Driver(f"{CYCLE}&scene={scene}&methods={method}&step=3&phase={phase}")
    assert words in page.text


def test_a_particle_filter_is_walked_without_a_gain():
    page = Driver(f"{CYCLE}&scene=growth&methods=particle(50)&step=3")
    assert "There is no gain" in walk(page)
    assert "K" not in rules(page)


def test_a_first_step_without_motion_has_no_prediction():
    page = Driver(f"{CYCLE}&scene=lidar_radar&methods=ckf&step=1")
    assert "No time passes" in page.text
    assert titles(page) == ["Start", "Points", "Apply h", "Innovation", "Gain", "Update"]


def test_a_failure_is_walked_up_to_its_cause():
    page = Driver("?page=track&show=cycle&steps=12&methods=ukf(beta=-1000)&step=12")
    step = re.search(r"Failed at step (\d+)", page.text)[1]
    assert "The filter fails here. The" in walk(page.set("cycle.failure"))
    assert page.set("phase.next").session.page.step == int(step)

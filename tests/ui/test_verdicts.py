"""Reads each page as it is rendered: a verdict's numbers must stand in the rows that it names."""

import html
import re

import numpy as np
import pytest
from scipy.stats import chi2

from explorer.analysis.diagnosis.checks import statistical_checks
from explorer.analysis.diagnosis.findings import DiagnosedRun
from explorer.analysis.evaluation.setup import Setup
from explorer.base.assets import ASSETS
from explorer.problems.scenes import scene_titles, shipped_scene
from tests.ui.driver import Driver

NUMBER = r"(?<![\w.])[−+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e−?\d+)?[k%]?"
EVERYONE = r"\b(?:every (?:filter|method)|all|both)\b"


def text_of(markup):
    markup = re.sub(r"<button.*?</button>", "", markup)
    return html.unescape(re.sub(r"<[^>]*>", "", markup)).strip()


def tables_of(page):
    """The headings, and the cells by their row's label, of each table of results."""
    for card in re.findall(r'<section class="card results".*?</table>', page, re.DOTALL):
        head, *rows = re.findall(r"<tr.*?</tr>", card, re.DOTALL)
        assert head.count("<th ") == len(re.findall(r'data-tip="[^"]', head)), "A hover is missing."
        titles, *rows = (
            [text_of(cell) for cell in re.findall(r"<t[hd][ >].*?</t[hd]>", row, re.DOTALL)]
            for row in (head, *rows)
        )
        yield titles, {label: cells for label, *cells in rows}


def misquoted(sentence, titles, rows):
    """The numbers that are neither in a heading nor in the rows that were last named."""
    labels = {label.lower(): label for label in rows}
    phrases = sorted({*labels, *(title.lower() for title in titles)} - {""}, key=len, reverse=True)
    words = "|".join(rf"(?<![\w.,]){re.escape(x)}(?!\w|[.,]\d)" for x in phrases)
    named, wrong, end = list(rows), [], 0
    for found in re.finditer(f"{words}|({EVERYONE})|({NUMBER})", sentence, re.IGNORECASE):
        if found[1]:
            named = list(rows)
        elif found[2]:
            cells = [*titles, *(cell for label in named for cell in rows[label])]
            if found[2] not in re.findall(NUMBER, " | ".join(cells)):
                wrong.append(found[2])
        elif label := labels.get(found[0].lower()):
            between = sentence[end : found.start()].strip("“” ")
            named, end = (
                [*named, label] if end and between in (",", "and") else [label],
                found.end(),
            )
            if re.match(r"”? and \w+ others", sentence[end:]):
                named = list(rows)
    return wrong


def check(query):
    driver = Driver(query)
    sentences = re.findall(r'<p class="verdict".*?</p>', driver.html, re.DOTALL)
    titles, rows = next(tables_of(driver.html), ([], {}))
    assert sentences, query
    for sentence in map(text_of, sentences):
        assert not misquoted(sentence, titles, rows), (query, sentence, rows)
    assert not re.search(r"(?i)honest(?!y)|too sure|cautious", driver.html), query
    assert driver.text.count("*") != 1, "An asterisk has no footnote."


def shipped(folder):
    return sorted(path.stem for path in (ASSETS / folder).glob("*.toml"))


@pytest.mark.parametrize(
    ("sentence", "wrong"),
    [
        ("UKF and CKF are at 20.2 to 20.3; EKF 2 is at 31 ± 4, inside 95%.", []),
        ("UKF is at 20.3, and CKF at 20.2.", ["20.3", "20.2"]),
        ("EKF 2 is at 31.0, which is 1.5 times more.", ["31.0", "1.5"]),
    ],
)
def test_the_reader_finds_a_number_from_elsewhere(sentence, wrong):
    rows = {"UKF": ["20.2"], "CKF": ["20.3"], "EKF 2": ["31 ± 4"]}
    assert misquoted(sentence, ["Filter", "Inside 95%"], rows) == wrong


@pytest.mark.parametrize("page", ["transform", "kernels", "tune"])
def test_every_function(page):
    for function in shipped("functions"):
        check(f"page={page}&function={function}&samples=1000")


def test_every_update():
    for example in shipped("updates"):
        check(f"page=update&example={example}")


@pytest.mark.parametrize(
    ("page", "lineup"),
    [("track", ""), ("study", "cubature;taylor"), ("tune", "unscented"), ("fit", "unscented")],
)
def test_every_scene(page, lineup):
    quick = {"cylinder": lineup or "cubature;taylor", "roads": "particle(particles=20)"}
    for scene in scene_titles():
        methods = f"&methods={text}" if (text := quick.get(scene, lineup)) else ""
        if (page, scene) != ("fit", "cylinder"):  # It has no likelihood, and so no table.
            check(f"page={page}&scene={scene}&steps=3&runs=2&iterations=3&y=none{methods}")


@pytest.mark.parametrize(
    "query",
    [
        "function=move_then_measure&show=steps&samples=1000",
        "page=update&example=quadratic&follow=1&part=0",
        "page=update&example=quadratic&follow=3&part=7",
        "page=points",
        "page=points&show=cost",
        "page=kernels&show=polynomials",
    ],
)
def test_the_other_views(query):
    check(query)


def test_a_closest_method_that_is_far_off_is_not_only_praised():
    text = Driver("methods=unscented(alpha=0.1);taylor(1)&samples=1000").text
    assert re.search(
        r"closest, but it is too narrow, with a size ratio down to 0\.\d+ along y", text
    )


def test_an_output_outside_the_plot_is_called_so():
    page = Driver("function=move_then_measure&methods=taylor(1)&samples=1000")
    assert "(not plotted)." in page.text
    assert "not plotted" not in page.set("output_axes.1", 3).text


def test_large_divergences_get_bars_in_their_order():
    page = Driver("function=quartic&methods=unscented;cubature;taylor(1)&samples=1000")
    bars = [int(x) for x in re.findall(r'class="bar"><i style="width:(\d+)%', page.html)]
    kl = [page.session.ui.readings[f"kl_{slot}"] for slot in (1, 2, 3)]
    assert 1 < kl[1] < kl[2]
    assert bars[0] < bars[1] < bars[2] == 100


def test_track_and_the_diagnosis_agree_that_a_t_filters_nis_is_not_tested():
    text = Driver("page=track&scene=local_level&steps=40&show=diagnosis&methods=student").text
    assert text.count("NIS has no χ² band, and is not tested.") == 2
    assert not re.search(r"by the (NEES and )?NIS", text)


def test_the_diagnosis_plots_the_nis_on_the_scale_of_its_text():
    setup = Setup.of(shipped_scene("gps_track"), steps=60)
    run = setup.filtered("cubature").member(0)
    found = statistical_checks(DiagnosedRun(setup.scene, setup.data(), setup.assumed_values, run))
    [nis] = [finding for finding in found.values() if finding.kind == "nis"]
    assert f"is {np.nanmean(nis.evidence.dots):.2f}." in nis.text
    # The running mean is of 11 readings, each with two values.
    assert nis.evidence.band[:, 30] == pytest.approx(chi2.ppf([0.005, 0.995], 22) / 11)

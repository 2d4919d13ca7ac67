import re

import numpy as np
import pytest

from explorer.ui.toolkit.markup.table_files import as_csv, as_latex
from explorer.ui.toolkit.markup.theme import palette
from tests.ui.driver import Driver


def ghost_outlines(driver):
    [plot] = [plot for plot in driver.session.ui.plots if plot.name == "output"]
    return driver.session.pinned.layers(plot, palette(dark=False), 1)["pinned_lines"]["ys"]


def test_a_ghost_stays_behind_and_travels_in_the_link():
    driver = Driver("?methods=unscented")
    before = driver.layer("output", "front_lines")["ys"][0]
    kl = driver.session.ui.tables["errors"]["c0", "KL to truth"]
    driver.set("pin").set("m1.kappa", 4)
    for visitor in (driver, Driver(driver.session.link)):
        np.testing.assert_array_equal(ghost_outlines(visitor)[-1], before)
        assert f"was {kl}" in visitor.text
    assert "was " not in driver.set("pin").text


def test_tables_keep_names_as_text_and_numbers_as_numbers():
    grid = [["Method", "σ², 95%"], ["=a_b", "−1,234.5"], ["[c]", "∞"]]
    assert as_csv(grid) == '\ufeff"Method","σ², 95%"\n"\'=a_b",-1234.5\n"[c]","∞"\n'
    assert as_latex(grid).splitlines()[2:6] == [
        r"{}Method & $\sigma$$^2$, 95\% \\",
        r"\hline",
        r"{}=a\_b & $-$1,234.5 \\",
        r"{}[c] & $\infty$ \\",
    ]


def kept_sliders(driver):
    bar = driver.html.partition('class="slider-bar"')[2].partition("</section>")[0]
    return re.findall(r'type="range" data-key="([^"]*)"', bar)


def test_presenting_keeps_the_chosen_sliders_in_the_link():
    driver = Driver("?present=1&methods=unscented;unscented(kappa=2)")
    assert kept_sliders(driver) == ["m1.alpha", "m1.beta", "m1.kappa"]
    driver.set("present.sliders").set("keep.m1.alpha", "false").set("keep.m1.beta", "false")
    driver.set("keep.m2.kappa", "true").set("keep.level", "true")
    for visitor in (driver, Driver(driver.session.link)):
        assert kept_sliders(visitor) == ["m1.kappa", "m2.kappa", "level"]
    assert kept_sliders(Driver("?present=1&sliders=")) == []
    assert "slider-bar" not in Driver("?present=1&only=m1.kappa").html


@pytest.mark.browser
def test_plots_tables_the_page_and_a_slider_are_saved(visitor, tmp_path):
    page = visitor.open("?methods=cubature;unscented(kappa=1)").click("share").page
    svg = visitor.download(page.locator(".share [data-export=svg]").last).decode()
    assert all(text in svg for text in ("<path", ">Output<", ">Truth<", ">Cubature<"))
    assert visitor.download(page.locator(".share [data-export=png]").last).startswith(b"\x89PNG")
    assert b'"Cubature",4,' in visitor.download(visitor.control("save.errors.as_csv"))
    (tmp_path / "still.html").write_bytes(visitor.download(page.locator("[data-snapshot]")))
    slider = visitor.download(visitor.choose("offline.slider", "m2.kappa").control("offline.save"))
    assert len(slider) < 5e6
    (tmp_path / "slider.html").write_bytes(slider)
    verdict, table = visitor.text(".verdict"), visitor.text("table")
    last_table = visitor.click("m2.fold").type("m2.kappa", 6).text("table")

    page.context.set_offline(True)
    page.goto((tmp_path / "still.html").as_uri())
    assert visitor.text(".verdict") == verdict
    assert "A still" in visitor.text(".top")
    assert page.evaluate("[...document.images].map((i) => i.naturalWidth > 100)") == [True] * 2
    assert page.locator("button, input, select, textarea").count() == 0

    page.goto((tmp_path / "slider.html").as_uri())
    assert (visitor.settle().text(".verdict"), visitor.text("table")) == (verdict, table)
    corner = visitor.pixel("input", 9, 1)
    assert visitor.slide("frame", 1).text("table") == last_table != table
    point = 10 + 0.4 * np.sqrt(2 + 6)
    assert max(visitor.layer("input", "front_dots")["x"]) == pytest.approx(point, abs=1e-4)
    assert visitor.pixel("input", 9, 1) == corner
    page.mouse.move(*visitor.pixel("input", 10 + 0.4 * np.sqrt(2), np.pi / 2))
    page.locator(".bk-tooltip-content", has_text="Cubature").wait_for()
    assert "κ" in visitor.slide("frame", 0).page.locator(".body").get_attribute("data-problem")


@pytest.mark.browser
def test_embedding_presenting_and_a_phone_keep_what_matters_in_sight(visitor):
    visitor.open("?methods=cubature;unscented").click("m2.fold").click("share")
    visitor.click("embed.m2.kappa")
    page = visitor.open(visitor.page.get_by_text("Preview").get_attribute("href")).page
    sliders = page.locator("[type=range]:visible")
    assert [slider.get_attribute("data-key") for slider in sliders.all()] == ["m2.kappa"]
    assert not page.locator("nav").is_visible()
    visitor.type("m2.kappa", 5.5)
    page.locator('[data-play="m2.kappa"]').click()
    page.wait_for_url("**kappa=6**")

    def plot():
        return page.locator("[data-plot=output]").bounding_box()

    visitor.open()
    usual = plot()
    visitor.click("present")
    assert all(plot()[side] > usual[side] for side in ("width", "height"))
    page.keyboard.press("Escape")
    assert "present" not in visitor.settle().link_keys()

    page.set_viewport_size({"width": 390, "height": 844})
    page.locator("[data-plot=output]").scroll_into_view_if_needed()
    visitor.slide("m1.kappa", 0.8)
    assert 0 < plot()["y"] < page.locator("aside").bounding_box()["y"] - plot()["height"] + 1

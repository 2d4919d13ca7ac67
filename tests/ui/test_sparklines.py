import re

import pytest

from tests.ui.driver import Driver

# For x² and x ~ N(0, 1), the unscented variance is κ. It should be 2, and n + κ must be above 0.
SQUARE = "?formulas=y=x^2&mean=0&sd=1&methods=unscented"


def strip(driver, key):
    return re.search(rf'data-id="{key}".*?<div class="strip(.*?)</div>', driver.html)[1]


def test_a_strip_shades_the_invalid_stretch_and_its_mark_sets_the_best():
    driver = Driver(SQUARE, sparklines=True)
    kappa = strip(driver, "m1.kappa")
    shaded = sum(map(float, re.findall(r'class="invalid" x="[\d.]+" width="([\d.]+)"', kappa)))
    assert shaded == pytest.approx(40, abs=1), "κ < 0 on a slider from −4 to 6."
    assert float(re.search(r"left:([\d.]+)%", kappa)[1]) == pytest.approx(60, abs=1)
    driver.session.handle("m1.kappa.best", "")
    assert driver.session.workspace.lineup.methods[0][1].kappa == pytest.approx(2, abs=0.1)

    driver.html = str(driver.session.render())
    after = strip(driver, "m1.kappa")
    assert after.split("<button")[0] == kappa.split("<button")[0], "It stays as its slider moves."
    assert "Use the best" in kappa
    assert "The current value is as good" in after
    assert strip(driver, "m1.beta").startswith(" stale")
    driver.session.close()


def test_the_picture_does_not_wait_for_the_strips():
    driver = Driver(SQUARE)
    del driver.session.jobs.stream
    driver.session.handle("m1.alpha", "0.5")
    html = str(driver.session.render())
    assert 'data-plot="output"' in html
    assert "m1.kappa.best" not in html
    assert driver.session.jobs.settling() == 0
    driver.session.close()


def test_a_strip_on_track_finds_the_lowest_error_of_the_run():
    query = "?page=track&scene=growth&steps=20&methods=unscented"
    driver = Driver(query, sparklines=True)
    promised = re.search(r"RMSE ([\d.]+)", strip(driver, "m1.kappa").split("Use κ")[1])[1]
    assert "Use the best" not in driver.html, "One run can be luck."
    driver.session.handle("m1.kappa.best", "")
    assert promised.rstrip(".") in Driver(driver.session.link).text
    driver.session.close()


def test_the_end_of_a_slider_is_not_called_best():
    """With α = 0.5 the variance is κ / 4, so the right κ is 8, and the slider ends at 6."""
    driver = Driver(f"{SQUARE}(alpha=0.5)", sparklines=True)
    assert re.search(r"best doubtful.*Use κ = 6.*end of the range", strip(driver, "m1.kappa"))
    driver.session.close()

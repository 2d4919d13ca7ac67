import runpy

import numpy as np
from numpy.testing import assert_allclose

from explorer.base.assets import ASSETS
from explorer.problems.scenes import shipped_scene
from tests.ui.browser import ROOT
from tests.ui.driver import Driver

TRACK = "?page=track&steps=5&methods=cubature&scene="


def data_on(page):
    assert not page.session.rejections
    return page.session.workspace.scene.setup().data()


def test_an_ambiguous_file_and_a_bad_cell_land_in_the_preview():
    page = Driver(TRACK + "local_level").upload(
        "log", "a.csv", b"t;flow\n1;1,250\n2;ERR\n3;2,500\n"
    )
    assert "decimal mark or a thousands separator" in page.text
    page.set("read.decimal", "Comma: 1,5")
    assert "Line 3, column 2 (flow): 'ERR'" in page.text
    page.set("map.missing", "ERR, −9999")
    assert "Took 1 value of ERR" in page.text
    assert_allclose(data_on(page).y[0, :, 0], [1.25, np.nan, 2.5])
    assert_allclose(data_on(page.set("map.window", "1, 2")).time, [2, 3])


def test_tags_units_positions_and_stale_fixes_are_set_in_the_form():
    rows = ["A,0,0,10", "B,10,0.001,1000", "A,2000,0.001,10", "C,1,1,1", "A,3000,0.002,10"]
    page = Driver(TRACK + "gps_track").upload("log", "a.txt", "\n".join(rows).encode())
    page.set("edit.log").set("map.time", 2).set("map.time.unit", "ms").set("map.time.tag", "A")
    page.set("map.time.more").set("map.time.2", 4)
    for name, unit, columns in (("north", "latitude", (3, 3)), ("east", "longitude", (4, 2))):
        key = f"map.column.{name}"
        page.set(key, columns[0]).set(f"{key}.unit", unit).set(f"{key}.tag", "A")
        page.set(f"{key}.more").set(f"{key}.2", columns[1])
    data = data_on(page.set("map.stale.gps", "true"))
    assert "Skipped 1 row with other tags (line 4)" in page.text
    assert_allclose(data.time, [0, 1, 2, 3])
    # A degree of latitude is 110,574 m at the equator.
    assert_allclose(data.y[0, :, 1], [0, 110.574, np.nan, 221.149], atol=0.001)


def test_the_example_log_is_what_its_script_writes_and_a_link_holds_it():
    script = runpy.run_path(ROOT / "docs" / "generate_example_log.py")
    assert script["example_log"]() == (ASSETS / "logs" / "rover.csv").read_text()
    page = Driver(Driver(TRACK + "radar").set("log.example").session.link)
    assert np.isfinite(data_on(page).y[0]).sum(axis=0).tolist() == [120, 120, 348]


def test_the_walk_through_maps_the_example_log_and_finds_its_fault(compiled):
    page = Driver(TRACK + "radar&edit=scene").set("template", "differential_drive")
    page.set("form", "sensors").set("form.sensors.position.remove").set("new.template", "gps")
    page.set("new.sensors", "compass").set("form.sensors.compass.measure", "course = h")
    page.set("form.sensors.gps.value.sigma_gps", 0.5)
    page.set("form.sensors.compass.value.sigma_compass", 0.05).set("log.example")
    shipped = page.session.workspace.scene.upload.mapped(shipped_scene("rover"), None)[1]
    assert_allclose(data_on(page).y, shipped.y)
    assert "Overconfident about gps" in page.set("edit.done").set("show", "diagnosis").text

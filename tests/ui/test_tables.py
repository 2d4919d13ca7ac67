import pytest

from explorer.base.assets import ASSETS
from explorer.base.tables import Column, Row
from explorer.ui.toolkit.markup.tables import table
from tests.ui.driver import Driver


@pytest.mark.browser
def test_a_long_number_widens_its_column_and_a_long_label_wraps(browser):
    columns = [Column(title) for title in "abcdefghi"]
    rows = [Row("Unscented " * 20, ["0.000104 ± 0.000010", *"1234567"])]
    sheets = "".join(path.read_text("utf-8") for path in sorted(ASSETS.glob("styles/*.css")))
    page = browser.new_page(viewport={"width": 1366, "height": 200})
    page.set_content(f"<style>{sheets}</style>{table(Driver().session.ui, 'long', columns, rows)}")
    fits = "(boxes) => boxes.every((box) => box.scrollWidth <= box.clientWidth)"
    assert page.locator("td, th, .scroll").evaluate_all(fits)
    page.close()

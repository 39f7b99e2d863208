"""Whole jobs, each in a few clicks."""

import time

import pytest

from plpkit._app.fields import LAST_ROWS
from tests.support import shared_file

FIELD = "data/field/jobs"


class Page:
    def __init__(self, browser):
        self.browser = browser

    def shows(self, text, tag="article"):
        found = self.browser.find_element("xpath", f'//{tag}[contains(., "{text}")]')
        return found.is_displayed()

    def upload(self, name, area="stSidebar", folder="inputs/jobs"):
        field = self.browser.find_element("css selector", f"[data-testid={area}] input[type=file]")
        field.send_keys(str(shared_file(f"{folder}/{name}.csv")))
        time.sleep(3)  # for the fields to be drawn anew

    def click(self, text):
        found = self.browser.find_element("xpath", f'//p[contains(., "{text}")]')
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", found)
        time.sleep(0.4)
        found.click()
        time.sleep(1.5)

    def enter(self, label, *keys):
        field = self.browser.find_element(
            "css selector", f":is(input, span)[aria-label*='{label}']"
        )
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", field)
        field.click()
        for key in (*keys, "\n"):
            self.browser.switch_to.active_element.send_keys(key)
            time.sleep(0.4)
        self.browser.find_element("xpath", "//h1[contains(., 'plpkit')]").click()
        time.sleep(1.5)  # for the page to be drawn anew


@pytest.fixture
def page(address, browser):
    browser.get(address)
    page = Page(browser)
    assert page.shows("Duane plot")
    return page


def test_the_pumps(page):
    page.upload("pump_orders")
    assert page.shows("Please settle this", "span")
    page.upload("pump_register", "stMain")
    assert page.shows("Nothing says until when", "span")
    page.enter("Pick the failures by", "Order Type")
    page.enter("Values that are failures", "PM01")
    page.enter("Values that are failures", "PM03")
    page.enter("year, Records begin", "2022", "01", "01")
    page.enter("year, Observation ends", "2025", "12", "31")
    assert page.shows("expect 25.3 (14 to 40) failures")
    assert page.shows("Look first at P-1032, P-1005")


def test_the_prototypes(page):
    page.upload("prototypes")
    assert page.shows("after 2,170 hours on test in all, is 104 hours")
    page.enter("Confidence", "80%")
    page.enter("Bounds on MTBF", "Lower only")
    assert page.shows("80% lower bound 85.1")


def test_the_weekly_bugs(page):
    page.upload("weekly_bugs")
    assert page.shows("If the faults are finite")
    page.enter("Look ahead by", "42")
    assert page.shows("expect 12.6 (5 to 22) failures")


def open_excavators(page):
    page.upload("excavator_orders", folder=FIELD)
    page.upload("excavator_register", "stMain", FIELD)
    page.enter("Failure mode column", "Mode")
    page.enter("Cost column", "Cost")
    page.enter("year, Observation ends", "2011", "12", "01")  # last, since the fields then close
    return "Look first at S3"


def open_engines(page):
    page.upload("engines", folder=FIELD)
    page.click("How the log is read")
    page.enter("Pick preventive work by", "Work")
    page.enter("Values that are preventive work", "Overhaul")
    page.click(LAST_ROWS)
    return "each piece of work leaves 15%"


def open_servers(page):
    page.upload("server_outages", folder=FIELD)
    page.upload("server_register", "stMain", FIELD)
    page.enter("Downtime or return column", "Restored")
    page.enter("year, Observation ends", "2025", "03", "13")
    return "So far it has been 98.3%"


@pytest.mark.parametrize("job", [open_excavators, open_engines, open_servers])
def test_real_exports_on_a_desktop_and_a_phone(page, job, tmp_path):
    answer, browser = job(page), page.browser
    for width in (1400, 390):
        size = {"width": width, "height": 1400, "deviceScaleFactor": 1, "mobile": width < 500}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        time.sleep(1.5)
        assert page.shows(answer)
        article = browser.find_element("tag name", "article")
        assert article.get_property("scrollWidth") <= article.get_property("clientWidth") <= width
        browser.execute_script("arguments[0].scrollIntoView()", article)
        browser.save_screenshot(tmp_path / f"{width}.png")

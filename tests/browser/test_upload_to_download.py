import json
import time

from tests.support import printed

MARKUP = "<b>h</b> **x** [a](b)"
IMAGES_LOADED = "return [...document.querySelectorAll('.plpkit img')].map(i => i.naturalWidth > 0)"


def find(browser, tag, text):
    return browser.find_element("xpath", f"//{tag}[contains(., '{text}')]")


def enter(browser, label, text):
    browser.find_element("css selector", f"input[aria-label='{label}']").send_keys(text, "\n")


def download(browser, label, path):
    find(browser, "button", label).click()
    deadline = time.monotonic() + 30
    while not (path.exists() and path.stat().st_size) and time.monotonic() < deadline:
        time.sleep(0.1)
    return path.read_text(encoding="utf-8")


def requested(browser):
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [event for event in events if event["method"] == "Network.requestWillBeSent"]
    return {event["params"]["request"]["url"] for event in sent}


def test_from_upload_to_download(address, browser, tmp_path):
    log = tmp_path / "pump.csv"
    log.write_text("Time;Remark\n3,0;seal\n9,0;motor\n20,0;seal\n")
    browser.get(address)
    browser.find_element("css selector", "input[type=file]").send_keys(str(log))
    find(browser, "article", "β = 1.11")

    find(browser, "summary", "How the log is read").click()
    enter(browser, "Observation ends", "60")
    find(browser, "article", "β = 0.501")
    enter(browser, "Unit of time", MARKUP)
    assert "observed to age 60" in find(browser, "article", MARKUP).text
    find(browser, "figcaption", "Duane plot")
    loaded = browser.execute_script(IMAGES_LOADED)
    assert len(loaded) == 5
    assert all(loaded)

    result = json.loads(download(browser, "Download JSON", tmp_path / "pump.json"))
    assert (result["beta"], result["data"]["unit"]) == (printed("0.501"), MARKUP)
    assert "β = 0.501" in download(browser, "Download the report", tmp_path / "pump.html")
    browser.get((tmp_path / "pump.html").as_uri())
    assert MARKUP in find(browser, "article", "β = 0.501").text
    assert browser.execute_script(IMAGES_LOADED) == loaded

    assert [
        url for url in requested(browser) if url.startswith("http") and address not in url
    ] == []

"""The dashboard of a real `stubble serve`, in headless Chromium.

With STUBBLE_TEST_SCREENSHOTS set to a folder, it saves each page there, at both widths.
"""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from stubble_sim.servers import Host
from tests.host.web.web_kit import (
    LAST_DAY,
    PASSWORD,
    QUOTES,
    SCRIPT,
    SPIKE_DAY,
    add_users,
    log_records,
    make_network,
)
from tests.support import day, lacking

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]
PAGES = ("", "stations/b", "bulletin", "outlook", "maps", "issues", "review", "observe", "api")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = make_network(tmp_path_factory.mktemp("dashboard") / "net")
    add_users(folder)
    end_s = (day(LAST_DAY) + 1) * 86400
    log_records(folder, "b", end_s, 36, air_temp_c=range(36), rh_pct=60, wind_m_s=3)
    return folder


@pytest.fixture(scope="module")
def tab(folder):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        lacking("chromium is not installed")
    with Host(folder.path, "--broker-port", "0") as host, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        tab = browser.new_page(base_url=f"http://127.0.0.1:{host.port}/")
        tab.set_default_timeout(60_000)
        tab.home, tab.faults = f"http://127.0.0.1:{host.port}/", []
        tab.on("console", lambda message: tab.faults.append(message.text))
        tab.on("pageerror", lambda error: tab.faults.append(error.message))
        tab.on("dialog", lambda dialog: (tab.faults.append(dialog.message), dialog.dismiss()))
        tab.on(
            "request", lambda it: it.url.startswith((tab.home, "data:")) or tab.faults.append(it)
        )
        yield tab
        browser.close()


@pytest.fixture
def page(tab):
    tab.context.clear_cookies()
    yield tab
    assert tab.faults == []


def type_in(page, *texts):
    """Into one field after another, and then sends the form."""
    for at, text in enumerate(texts, 1):
        page.keyboard.type(text)
        page.keyboard.press("Tab" if at < len(texts) else "Enter")


def log_in(page, name, then):
    """By keyboard alone."""
    page.goto(f"login?next=/{then}")
    expect(page.get_by_label("Name")).to_be_focused()
    type_in(page, name, PASSWORD)
    page.wait_for_url(page.home + then)


def alpha_in_bulletin(page):
    page.goto(f"bulletin?date={LAST_DAY}")
    return page.get_by_role("row", name="Alpha").get_by_role("cell").all_inner_texts()


def test_every_page_loads_cleanly_and_fits_a_phone(page):
    log_in(page, "ops", "issues")
    for path in PAGES:
        assert page.goto(path).ok
        for width in (360, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path
            if shots := os.environ.get("STUBBLE_TEST_SCREENSHOTS"):
                name = f"{path.replace('/', '-') or 'network'}-{width}.png"
                page.screenshot(path=Path(shots, name), full_page=True)
        assert page.evaluate("document.scripts.length") == 0
        unnamed = "[...document.querySelectorAll('input:not([type=hidden]), select')]"
        assert not page.evaluate(f"{unnamed}.filter(e => !e.labels.length && !e.ariaLabel).length")


def test_a_station_is_reached_from_the_map_and_its_name_stays_text(page):
    page.goto("")
    expect(page.locator(".map .on-desk text", has_text=QUOTES)).to_be_visible()
    page.locator(".map a[href='/stations/b'] .on-desk .dot").click(force=True)
    page.wait_for_url("**/stations/b")
    expect(page.locator("h1")).to_contain_text(SCRIPT)
    assert page.title().startswith(SCRIPT)


def test_a_flagged_value_is_corrected_and_the_bulletin_changes(page, folder):
    before = alpha_in_bulletin(page)
    log_in(page, "ops", "review")
    flag = page.get_by_role("article").filter(has_text="High: 65.0 °C")
    flag.get_by_label("Right value").fill("35")
    flag.get_by_label("Why").fill("misread <b>sheet</b>")
    flag.get_by_role("button", name="Correct").click()
    page.wait_for_url("**saved=1")
    expect(page.get_by_role("row", name="misread <b>sheet</b>")).to_contain_text("65.0 to 35.0")
    expect(flag).to_have_count(0)
    # A hotter day than the neighbours' uses more water.
    assert float(alpha_in_bulletin(page)[0].rstrip("e")) > float(before[0].rstrip("e"))
    raw = folder.rows("export", "--station", "a", "--from", SPIKE_DAY, "--to", SPIKE_DAY)
    assert raw[0]["tmax_c"] == 65


def test_an_observer_enters_a_day_and_a_planting_date(page, folder):
    log_in(page, "obi", "observe")
    page.get_by_label("Day", exact=True).fill("2021-06-21")
    page.get_by_label("High").focus()
    type_in(page, "24.5", "-0.1", "3.2")
    page.wait_for_url("**saved=2021-06-21")
    expect(page.get_by_role("row", name="21 Jun 2021")).to_contain_text("24.5−0.1")
    stored = folder.rows("export", "--station", "a", "--from", "2021-06-21")
    assert [(one["tmax_c"], one["tmin_c"], one["precip_mm"]) for one in stored] == [
        (24.5, -0.1, 3.2)
    ]

    page.get_by_label("Planted on").fill("2021-05-04")
    page.get_by_role("button", name="Save the planting date").click()
    page.wait_for_url("**saved=2021-05-04")
    assert "4 May" in alpha_in_bulletin(page)

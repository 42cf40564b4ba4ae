"""The leaderboard's page in headless Chromium, opened as a file with the network off."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from mmemq_bench.leaderboard import load_board, publish
from tests.bench.leaderboard.entries import HOSTILE, enter_field

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    assert program, "Install Chromium, or set CHROMIUM to its path."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    publish(load_board(enter_field(site / "submissions")), site)
    return (site / "index.html").as_uri()


@pytest.fixture
def page(browser, address):
    page, trouble = browser.new_page(offline=True), []
    page.on("request", lambda request: request.url == address or trouble.append(request.url))
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.goto(address)
    yield page
    page.close()
    assert not trouble


def shown(page, table):
    return page.locator(f"{table} tbody th a:visible").all_inner_texts()


def test_the_keyboard_reaches_the_switch_and_the_filter(page):
    assert shown(page, "[data-ranking]")[::3] == ["best", "hostile"]
    assert page.locator("[data-ranking] tbody th:visible", has_text="≈").count() == 2
    for _ in range(page.locator("nav a").count() + 1):
        page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    assert shown(page, "[data-ranking]") == ["hostile", "best", "twin-a", "twin-b"]
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")
    assert shown(page, "[data-ranking]") == ["twin-a", "twin-b"]
    assert sorted(shown(page, "#tx2-grid5")) == ["partial", "twin-a", "twin-b"]
    assert page.locator("#tx3-grid5 svg").first.locator("g:visible").count() == 2


def test_a_table_sorts_by_value_in_both_directions_from_the_keyboard(page):
    button = page.locator("#tx2-grid5").get_by_role("button", name="Training (s)")
    button.press("Enter")
    ascending = shown(page, "#tx2-grid5")
    assert ascending == ["hostile", "twin-b", "twin-a", "best", "partial"]  # 1.1 to 100 seconds
    button.press("Space")
    assert shown(page, "#tx2-grid5") == ascending[::-1]
    assert page.locator("#tx2-grid5 [aria-sort]").get_attribute("aria-sort") == "descending"


def test_a_strangers_text_stays_text(page):
    entry = page.locator("#entry-hostile")
    assert all(text in entry.inner_text() for text in HOSTILE)
    assert entry.locator("script, img").count() == 0
    assert entry.locator("a").get_attribute("href").startswith("https://example.org/")
    assert page.evaluate("window.hacked") is None


@pytest.mark.parametrize("width", [360, 1280])
def test_nothing_but_a_table_scrolls_sideways(page, width):
    page.set_viewport_size({"width": width, "height": 740})
    for summary in page.locator("summary").all():
        summary.press("Enter")
    assert page.locator("pre:visible").count() == 5
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_without_scripts_the_ranking_still_shows(browser, address):
    page = browser.new_page(offline=True, java_script_enabled=False)
    page.goto(address)
    assert len(shown(page, "[data-ranking]")) == 4
    assert not page.locator("form").is_visible()

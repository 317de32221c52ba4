"""The dashboard of a real service, in headless Chromium."""

import re
import shutil

import pytest

from tests.exported import table
from tests.nights import QUICK, campaign_text, write_lab
from tests.processes import dashboard_url, eventually, started

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=alert(1)>"
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def page(browser):
    """Fails the test on a script's error, or on anything that the page's policy had to block."""
    faults = []
    with browser.new_context(viewport={"width": 375, "height": 800}) as context:
        context.set_default_timeout(60_000)
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("console", lambda line: "Security Policy" in line.text and faults.append(line))
        yield context.new_page()
    assert not faults


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.press("Enter")


def fits(page):
    return page.evaluate("() => document.documentElement.scrollWidth <= innerWidth")


def test_a_campaign_by_keyboard_on_a_phone(page, tmp_path):
    write_lab(tmp_path, pans=0, simulator={"speed": 30})
    with started(tmp_path, "serve", "--port", 0):
        page.goto(dashboard_url(tmp_path) + "#/queue")
        editor = page.get_by_label("Campaign file")
        eventually(editor.input_value)
        editor.fill(campaign_text(QUICK | {"to_c": 5000}))
        press(page, "Check")
        page.locator(".callout", has_text="to_c").wait_for()
        editor.fill(text := campaign_text(name=MARKUP))
        with page.expect_response("**/api/campaigns?*"):
            pass
        press(page, "Check")
        page.get_by_text("No problems. 3 run(s)").wait_for()
        assert editor.input_value() == text
        press(page, "Submit")
        page.get_by_role("heading", name=MARKUP).wait_for()

        page.get_by_role("link", name="Now", exact=True).press("Enter")
        page.get_by_text("Tare an empty pan, put in").wait_for()
        press(page, "Sample is loaded")
        page.locator(".chart canvas").wait_for()
        page.get_by_role("button", name="Abort").focus()

        def points():
            return page.locator(".chart").evaluate("box => box.plot.data[0].length")

        before = points()
        eventually(lambda: points() > before)
        assert fits(page)
        assert page.locator("img").count() == 0
        for key in ("Enter", "Tab", "Enter"):  # the refreshes have left the focus on Abort
            page.keyboard.press(key)
        page.get_by_text("Nothing is queued").wait_for()
        run = page.request.get(dashboard_url(tmp_path) + "api/runs").json()[0]
        assert (run["state"], run["samples"] >= before) == ("aborted", True)
    page.get_by_role("alert").get_by_text("Not live").wait_for()


def test_from_files_to_report_behind_a_token(page, tmp_path, monkeypatch):
    monkeypatch.setenv("TGALIFE_TOKEN", "sesame")
    write_lab(tmp_path)
    with started(tmp_path, "serve", "--port", 0):
        page.goto(dashboard_url(tmp_path) + "#/upload")
        page.get_by_label("token").fill("sesame")
        press(page, "Sign in")
        page.get_by_label("Files", exact=True).set_input_files(
            [
                {"name": f"{r}.csv", "mimeType": "text/csv", "buffer": table(r)}
                for r in (2, 5, 10, 20)
            ]
        )
        page.get_by_label("Name").fill(MARKUP)
        press(page, "Upload and analyse")
        page.get_by_role("link", name=f"1: {MARKUP}").wait_for()

        page.get_by_label("Failure at loss").fill("10")
        page.get_by_role("checkbox", name="1: 2").check()
        page.get_by_label("Reason").fill(MARKUP)
        with page.expect_response("**/api/results/latest?*"):
            pass
        press(page, "Reanalyse")
        page.get_by_role("link", name=f"2: {MARKUP}").click()
        page.get_by_text(re.compile("loss of 10 %.*without run 1")).wait_for()
        assert fits(page)
        with page.expect_popup() as opened:
            page.get_by_role("link", name="Open the report").click()
        opened.value.locator("img").first.wait_for()
        assert "kJ/mol" in opened.value.locator("body").inner_text()

        page.get_by_role("link", name="Compare").click()
        page.get_by_role("checkbox", name=f"1: {MARKUP}").check()
        page.get_by_text("different losses").wait_for()
        assert page.locator(".u-series:visible", has_text=MARKUP).count() == 2

        page.goto(dashboard_url(tmp_path) + "#/campaigns/1")
        left_out = page.get_by_role("checkbox", name=f"1: 2 {MARKUP}")
        assert left_out.is_checked()
        assert page.get_by_label("Failure at loss").input_value() == "10"
        assert fits(page)
        left_out.uncheck()
        press(page, "Reanalyse")
        page.get_by_role("link", name=f"3: {MARKUP}").wait_for()
        press(page, "Back to the defaults")
        page.get_by_role("link", name=f"4: {MARKUP}").wait_for()
        results = page.request.get(dashboard_url(tmp_path) + "api/results").json()
        used = [(result["level_percent"], len(result["runs"])) for result in results]
        assert used == [(5, 4), (10, 3), (10, 4), (5, 4)]

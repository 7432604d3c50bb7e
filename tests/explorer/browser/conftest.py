"""Real Chromium on pages opened from `file://`. `make test-browser` runs these tests."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from kinetic.explorer import explorer_page
from tests.explorer.browser.reader import Reader

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        pytest.fail("no browser on PATH; install one, as with `apt-get install chromium`")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def explore(browser, tmp_path):
    """Opens a dataset's page. Any console message, dialog or request then fails the test."""
    faults, contexts = [], []

    def open_page(dataset, *, name="demo", model=None, width=1280, **options):
        path = tmp_path / "page.html"
        path.write_text(explorer_page(name, dataset, model), encoding="utf-8")
        size = {"width": width, "height": 1000}
        contexts.append(browser.new_context(viewport=size, offline=True, **options))
        page = contexts[-1].new_page()
        for event in ("console", "pageerror"):
            page.on(event, lambda fault: faults.append(str(fault)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
        page.goto(path.as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("#numbers h2, #failure:not(:empty)")
        return Reader(page)

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="module")
def open_page(require):
    """Opens a report on a phone. It must log nothing, and ask for nothing but pages beside it."""
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    require(browser_path, "Chromium is not installed")

    @contextmanager
    def opened(path):
        complaints, requests = [], []
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=browser_path, args=CHROMIUM_FLAGS)
            page = browser.new_page(viewport={"width": 375, "height": 700})
            page.on("console", lambda message: complaints.append(message.text))
            page.on("pageerror", complaints.append)
            page.on("request", lambda request: requests.append(request.url))
            page.goto(path.as_uri())
            yield page
            browser.close()
        assert not complaints
        pages = {each.as_uri() for each in path.parent.glob("*.html")}
        assert {url for url in requests if not url.startswith("data:")} <= pages

    return opened

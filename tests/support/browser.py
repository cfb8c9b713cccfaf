"""Headless Chromium, from PATH, driven by Playwright."""

from contextlib import contextmanager
from urllib.parse import urlsplit

from support.tools import program

DESKTOP = {"width": 1280, "height": 800}
PHONE = {"width": 390, "height": 844}
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@contextmanager
def open_browser():
    from playwright.sync_api import sync_playwright

    chromium = program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def open_page(browser, viewport=DESKTOP, **options):
    """Fails at its end if a script threw, a dialog opened, or it asked for another computer."""
    options = {"locale": "en-GB", "timezone_id": "UTC", **options}
    context = browser.new_context(viewport=viewport, **options)
    page, faults = context.new_page(), []

    def is_remote(url):
        parts = urlsplit(url)
        return parts.scheme.startswith("http") and not parts.hostname.startswith("127.")

    def refuse(route):
        faults.append(f"asked for {route.request.url}")
        route.abort()

    def dismiss(dialog):
        faults.append(f"opened a dialog: {dialog.message}")
        dialog.dismiss()

    context.route(is_remote, refuse)
    page.on("pageerror", lambda error: faults.append(f"threw {error.stack or error}"))
    page.on("dialog", dismiss)
    try:
        yield page
    finally:
        context.close()
    assert not faults


def overflows(page):
    """Whether the page has to be scrolled sideways."""
    return page.evaluate("document.documentElement.scrollWidth > window.innerWidth")

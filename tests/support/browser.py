"""Headless Chromium, which reaches nothing but loopback."""

from contextlib import contextmanager

from tests.support.needs import program

FLAGS = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    path = program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield browser
        browser.close()


def wait_until(page, script):
    """By polling, since the live page's policy forbids Playwright's own way."""
    for _ in range(1200):
        if value := page.evaluate(script):
            return value
        page.wait_for_timeout(50)
    raise AssertionError(f"timed out on {script}")


def open_page(browser, url):
    """Returns once every plot is drawn, with a list that gathers what the console says."""
    page, console = browser.new_page(viewport={"width": 1320, "height": 900}), []
    page.on("console", lambda message: console.append(message.text))
    page.on("pageerror", lambda error: console.append(str(error)))
    page.goto(url)
    wait_until(page, "(all => all.length && [...all].every(plot => plot.on))(document.querySelectorAll('.chart'))")
    return page, console

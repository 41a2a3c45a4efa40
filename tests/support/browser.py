"""Headless Chromium, which reaches nothing but loopback."""

from contextlib import contextmanager

from tests.support.needs import program

FLAGS = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
FIRST_RANGES = "['xaxis', 'yaxis'].map((axis) => document.querySelector('.chart').layout[axis].range)"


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
    page, console = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.on("console", lambda message: console.append(message.text))
    page.on("pageerror", lambda error: console.append(str(error)))
    page.goto(url)
    wait_for_plots(page)
    return page, console


def wait_for_plots(page):
    wait_until(page, "(all => all.length && [...all].every(plot => plot.on))(document.querySelectorAll('.chart'))")


def point_at(page, x_share, y_share=0.5):
    """Moves the mouse to that share of the first plot's width and height."""
    page.evaluate("document.getElementById('views').scrollIntoView()")
    area = page.locator(".chart .nsewdrag").first.bounding_box()
    page.mouse.move(area["x"] + x_share * area["width"], area["y"] + y_share * area["height"], steps=3)


def drag_a_box(page):
    """Zooms both axes of the first plot."""
    before = page.evaluate(FIRST_RANGES)
    point_at(page, 0.3, 0.3)
    page.mouse.down()
    point_at(page, 0.5, 0.6)
    page.mouse.up()
    wait_until(page, f"{FIRST_RANGES}.every((range, axis) => String(range) !== String({before}[axis]))")

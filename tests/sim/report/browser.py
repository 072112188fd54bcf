"""Reports in the system's Chromium, with no window and no network."""

import os
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support import outside_tool

HOSTILE = (
    "<b>B</b></script><script>alert(1)</script><!--<img src=x onerror=alert(2)>"
    "<a href='x.html'>a</a>\"&amp; %{x} {{ 7*7 }} $x$ Ч1"
)

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium():
    path = outside_tool("chromium")
    root = hasattr(os, "geteuid") and os.geteuid() == 0  # as whom the sandbox cannot start
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=path, args=_QUIET, chromium_sandbox=not root
        )
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, *, fragment="", width=1280, height=900):
    """The drawn page. Any script error, dialog or request for something else is a failure."""
    context = browser.new_context(viewport={"width": width, "height": height}, offline=True)
    context.set_default_timeout(120_000)
    page, faults, address = context.new_page(), [], path.resolve().as_uri()
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda request: (
            request.url.startswith((address, "data:", "blob:")) or faults.append(request.url)
        ),
    )
    try:
        page.goto(address + fragment)
        assert not faults
        page.wait_for_selector("body[data-ready]")
        yield page
        assert not faults
    finally:
        context.close()


def slide(page, t):
    page.evaluate(
        """t => {
            slider.value = t;
            slider.dispatchEvent(new Event("input"));
        }""",
        t,
    )


def seconds(page):
    return float(page.input_value("#slider"))


def each(page, selector, expression="e.textContent"):
    return page.eval_on_selector_all(selector, f"found => found.map(e => {expression})")


def plot_area(page, chart):
    area = page.locator(f"[data-chart={chart}] .nsewdrag")
    area.evaluate("e => e.scrollIntoView({block: 'center'})")
    return area.bounding_box()

"""Real Chromium, on the real app under uvicorn."""

import shutil
from contextlib import ExitStack
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.pages import PHONE_PX
from tests.needs import unavailable
from tests.scheme import TOKEN
from tests.serving import served

PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def browser():
    """Not for the session: while Playwright runs, no other test can call asyncio.run."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        unavailable("Chromium is not on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def open_console(browser, open_scheme):
    """Opens a scheme's console by its link.

    Any test fails if a script throws, the content policy is broken, or an origin is asked
    that is neither the app's nor that of the tiles that were set.
    """
    faults, urls = [], {}
    with ExitStack() as stack:

        def open_one(scheme, key=TOKEN, width=1366):
            if scheme not in urls:
                urls[scheme] = stack.enter_context(served(scheme.context))
            url, is_phone = urls[scheme], width <= PHONE_PX
            # The browser's zone is not the scheme's, so a time in the wrong one shows.
            context = browser.new_context(
                viewport={"width": width, "height": 800},
                timezone_id="Asia/Kathmandu",
                is_mobile=is_phone,
                has_touch=is_phone,
            )
            # The scheme's clock stands still, so the page's must, however long a test takes.
            context.add_init_script("Date.now = () => 1e12")
            stack.callback(context.close)
            page = context.new_page()
            page.set_default_timeout(PATIENCE_MS)
            page.on("pageerror", faults.append)
            tiles_url = scheme.context.settings.map_tiles_url
            allowed = (f"{url}/", (tiles_url or f"{url}/").partition("{")[0])
            page.on("request", lambda it: it.url.startswith(allowed) or faults.append(it.url))
            page.on("console", lambda it: "Security Policy" in it.text and faults.append(it.text))
            # From then on, the page is told of every event.
            with page.expect_response("**/v1/events/stream?*"):
                page.goto(f"{url}/#key={quote(key, safe='')}")
            return page

        yield open_one
    assert faults == []

"""Real Chromium, on the real app under uvicorn."""

import shutil
import socket
from contextlib import ExitStack
from functools import cache
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.pages import PHONE_PX
from tests.needs import unavailable
from tests.scheme import TOKEN
from tests.serving import served

PATIENCE_MS = 60_000


@pytest.fixture(scope="package")
def browser():
    """Not for the session: while Playwright runs, no other test can call asyncio.run."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        unavailable("Chromium is not on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture(scope="package")
def profile(browser):
    """Gives a phone's or a desk's profile. Tests share them, as a new one costs several seconds.

    A key is kept by each page for itself. A test that changes a whole profile must `name` its own.
    """

    @cache
    def profile_of(is_phone, name):
        # The browser's zone is not the scheme's, so a time in the wrong one shows.
        return browser.new_context(
            timezone_id="Asia/Kathmandu", is_mobile=is_phone, has_touch=is_phone
        )

    return profile_of


@pytest.fixture(scope="package")
def port():
    """One port for all tests, so that the browser can keep the scripts."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@pytest.fixture
def open_page(profile):
    """Opens an address in a page of its own.

    Any test fails if a script throws, the service fails, the content policy is broken, or an origin
    is asked that is neither the page's nor among the `others`.
    """
    faults = []
    with ExitStack() as stack:

        def open_one(url, width=1366, others=(), prepare=lambda page: None, profile_name=""):
            allowed = url.partition("#")[0], *others
            page = profile(width <= PHONE_PX, profile_name).new_page()
            stack.callback(page.close)
            page.set_viewport_size({"width": width, "height": 800})
            page.set_default_timeout(PATIENCE_MS)
            page.on("pageerror", lambda it: faults.append(it.stack or it))
            page.on("request", lambda it: it.url.startswith(allowed) or faults.append(it.url))
            page.on("response", lambda it: it.status == 500 and faults.append(it.url))
            page.on("console", lambda it: "Security Policy" in it.text and faults.append(it.text))
            prepare(page)
            page.goto(url)
            return page

        yield open_one
    assert not faults, "\n".join(map(str, faults))


@pytest.fixture
def open_console(open_scheme, open_page, port):
    """Opens the console of a scheme whose clock and worker the test plays."""
    urls = {}
    with ExitStack() as stack:

        def open_one(scheme, key=TOKEN, width=1366, profile_name=""):
            if scheme not in urls:
                urls[scheme] = stack.enter_context(served(scheme.context, 0 if urls else port))
            tiles_url, listening = scheme.context.settings.map_tiles_url, ExitStack()

            def prepare(page):
                # The server waits for its streams to end.
                stack.callback(page.close)
                # The scheme's clock stands still, so the page's must, however long a test takes.
                page.add_init_script("Date.now = () => 1e12")
                # From then on, the page is told of every event.
                listening.enter_context(page.expect_response("**/v1/events/stream?*"))

            url = f"{urls[scheme]}/#key={quote(key, safe='')}"
            others = [tiles_url.partition("{")[0]] if tiles_url else []
            with listening:
                return open_page(url, width, others, prepare, profile_name)

        yield open_one

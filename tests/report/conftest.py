"""Opening a page from disk in headless Chromium."""

import pytest


@pytest.fixture
def opened(browser):
    """Opens a page. By the test's end it must have logged no error, and asked for nothing but files beside it."""
    faults, context = (
        [],
        browser.new_context(offline=True, has_touch=True, permissions=["clipboard-read", "clipboard-write"]),
    )

    def open_page(path, width=1200):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.message))
        allowed = (path.parent.as_uri(), "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(allowed) or faults.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert not faults

import os
import shutil

import pytest
import trustme

from tests.controller.web.support import api_client, diamond_bench

QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def bench(tmp_path):
    return diamond_bench(tmp_path)


@pytest.fixture
def client(bench):
    return api_client(bench)


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    """A folder with ca.pem, and the cert.pem and key.pem that it signed for 127.0.0.1."""
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    return folder


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)


@pytest.fixture
def page(browser):
    """A page that must have no script error, break no security policy and ask no other host for anything."""
    from playwright.sync_api import expect

    expect.set_options(timeout=30_000)
    page, complaints = browser.new_page(viewport={"width": 1440, "height": 900}), []

    def on_console(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            complaints.append(message.text)

    def on_request(request):
        own = request.is_navigation_request() or request.url.startswith("http://127.0.0.1:")
        if not own:
            complaints.append(request.url)

    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("console", on_console)
    page.on("request", on_request)
    yield page
    page.close()
    assert complaints == []

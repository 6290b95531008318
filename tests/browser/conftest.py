import os
import shutil

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome")

# The browser reaches for nothing on its own, and can resolve no name.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
]


def give_up(reason):
    if os.environ.get("TRPPM_REQUIRE_BROWSER") == "1":
        pytest.fail(f"{reason}, and TRPPM_REQUIRE_BROWSER=1.", pytrace=False)
    pytest.skip(f"{reason}. Install Chromium to run the browser tests.")


# Playwright holds this thread's event loop while it runs, so it must not outlive a module.
@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        give_up("No chromium is on PATH")

    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=executable, args=OFFLINE)
        except Error as error:
            give_up(f"{executable} does not start ({error.message.splitlines()[0]})")
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """A tab whose scripts must raise no error."""
    tab = browser.new_page(viewport={"width": 1366, "height": 900})
    errors = []
    tab.on("pageerror", lambda error: errors.append(error))
    yield tab
    tab.close()
    assert errors == []

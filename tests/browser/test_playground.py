import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

PLAYGROUND = Path(__file__).parents[2] / "examples" / "playground.py"

# Seconds. Only a broken playground takes this long, even on a busy machine.
PATIENCE = 120

# The setting has one name in older releases of marimo, and another in newer ones.
NO_UPDATE_CHECK = {"MARIMO_SKIP_UPDATE_CHECK": "1", "MARIMO_SERVER_SKIP_UPDATE_CHECK": "true"}


@pytest.fixture
def playground(browser, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    folders = dict.fromkeys(["XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_STATE_HOME"], str(tmp_path))
    command = [sys.executable, "-m", "marimo", "run", PLAYGROUND, "--headless"]
    server = subprocess.Popen(
        [*command, "--host", "127.0.0.1", "--port", str(port)],
        env={**os.environ, **folders, **NO_UPDATE_CHECK},
        stdin=subprocess.DEVNULL,
        cwd=tmp_path,
    )
    try:
        wait_for(server, port)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


def wait_for(server, port):
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as client:
            if client.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    pytest.fail("marimo did not start.")


def test_the_controls_redraw_the_playground(page, playground):
    from playwright.sync_api import expect

    page.set_default_timeout(PATIENCE * 1000)
    picture = page.locator("img[src^='data:image/png']")
    seen = []

    def shows(text):
        expect(page.get_by_text(text)).to_be_visible(timeout=PATIENCE * 1000)
        source = picture.get_attribute("src")
        assert source not in seen
        seen.append(source)

    page.goto(playground)
    shows("On ql with t = 0.5 and λ = 10,")
    radius, lam = page.get_by_role("slider").all()

    radius.press("ArrowRight")
    shows("On ql with t = 0.7 and λ = 10,")

    # At lam = 0 TRPPM is BPM, and the minimiser (1.2, 2.4) is 3.41 from the start.
    lam.press("Home")
    shows("λ = 0, TRPPM's ball was active on 5 of 6 steps")

    # On x^4/4 from 2 the ball is active twice, and lam* = (2 - t)^3 / t.
    page.locator("select").select_option("quartic")
    shows("active on 2 of 3 steps. At the start, λ* = 3.14.")

"""The real `bendz app`, and a browser to drive it."""

import http.client
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 120_000  # A new installation compiles its forms first.
LAPTOP = {"width": 1366, "height": 660}
FOREIGN_HOST = "foreign.test"
# The browser can resolve no name but that one, which leads to this machine.
BROWSER_FLAGS = [f"--host-resolver-rules=MAP {FOREIGN_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
COAX = """\
title = "A straight coax"
units = "mm"
conductivity = 5.8e7

[parameters]
a = 1  # the wire
b = 4
eps_r = 2.25

[domain]
shape = "circle"
center = [0, 0]
radius = "b"
eps_r = "eps_r"

[[conductor]]
name = "wire"
shape = "circle"
center = [0, 0]
radius = "a"
"""

expect.set_options(timeout=PATIENCE_MS)


class App:
    """A server that has been started in a folder. `scratch` is its folder for temporary files."""

    def __init__(self, process, folder, scratch):
        self.process = process
        self.folder = folder
        self.scratch = scratch
        self.address = process.stdout.readline().strip()
        parts = urlsplit(self.address)
        self.host = parts.hostname
        self.port = parts.port
        self.token = parts.query.removeprefix("token=")

    def request(self, method, path, body=None, headers=None):
        """Return the status and the text of a response."""
        connection = http.client.HTTPConnection(self.host, self.port, timeout=PATIENCE_MS / 1000)
        try:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read().decode(errors="replace")
        finally:
            connection.close()

    def post(self, path, message):
        """Return the lines of JSON that answer a request with the token."""
        _, text = self.request("POST", f"/{self.token}/{path}", json.dumps(message))
        return [json.loads(line) for line in text.splitlines()]

    def workers(self):
        lists = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return [int(child) for children in lists for child in children.read_text().split()]


@contextmanager
def served(folder, *words):
    scratch = folder / "scratch"
    scratch.mkdir()
    command = [sys.executable, "-m", "bendz_fem", "app", *words, "--no-browser"]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield App(process, folder, scratch)
        finally:
            process.send_signal(signal.SIGINT)


@contextmanager
def new_page(browser):
    """A page with storage of its own."""
    with browser.new_context(viewport=LAPTOP) as context:
        context.set_default_timeout(PATIENCE_MS)
        yield context.new_page()


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium")
    assert program, "these tests need Debian's chromium, which ./run test installs"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=BROWSER_FLAGS)


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("app")
    (folder / "mine.toml").write_text(COAX)
    with served(folder, "mine.toml") as app:
        yield app


@pytest.fixture(scope="module")
def loaded_page(app, browser):
    with new_page(browser) as page:
        page.goto(app.address)
        reaches(page, "done")
        yield page


@pytest.fixture
def page(loaded_page):
    """The page, with COAX newly opened, which is quicker than loading it again. A script's error fails the test."""
    faults = []

    def note(error):
        faults.append(error.stack)

    loaded_page.on("pageerror", note)
    with loaded_page.expect_request("**/solve"):
        upload(loaded_page, mine_toml=COAX)
    loaded_page.locator("#details:not(.outdated)").wait_for()
    yield loaded_page
    loaded_page.remove_listener("pageerror", note)
    assert faults == []


def reaches(page, state):
    expect(page.locator("#workspace")).to_have_attribute("data-state", state)


def ohms(page):
    """Return the first impedance in the headline, and its bounds."""
    value = page.locator(".impedance .value").first.inner_text().split()[0]
    _, lower, _, upper, _ = page.locator(".impedance .bounds").first.inner_text().split()
    return float(value), float(lower), float(upper)


def upload(page, **files):
    """Choose files with Open. Each name has _ for its last dot, and each content is text or bytes."""
    chosen = [
        {
            "name": ".".join(name.rsplit("_", 1)),
            "mimeType": "application/octet-stream",
            "buffer": content.encode() if isinstance(content, str) else content,
        }
        for name, content in files.items()
    ]
    page.locator("#files").set_input_files(chosen)


def downloaded(page, control):
    """Click on something, and return the name and the text of the file that comes."""
    with page.expect_download() as event:
        control.click()
    return event.value.suggested_filename, event.value.path().read_text()

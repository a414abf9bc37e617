"""Whom the app serves, what it may read and write, and how it ends."""

import http.server
import json
import os
import select
import signal
import socket
import threading
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect
from serving import COAX, FOREIGN_HOST, PATIENCE_MS, downloaded, new_page, reaches, served, upload

import bendz_fem as bz
from bendz_fem.base import limits

DRAWING = Path(__file__).parents[1] / "geometries/cad_bend.dxf"
DRAWN = DRAWING.with_suffix(".toml").read_text()
ROUTES = [
    ("GET", "start"),
    ("GET", "gallery"),
    ("GET", "gallery/coax_bend"),
    ("GET", "static/main.js"),
    ("PUT", "case"),
    ("PUT", "file"),
    ("POST", "describe"),
    ("POST", "solve"),
    ("POST", "runs"),
    ("DELETE", "runs/1"),
    ("GET", "runs/1/solve.json"),
]


@pytest.fixture
def blank(browser):
    with new_page(browser) as page:
        yield page


@pytest.fixture
def other_site():
    """The address of an empty page, on another port."""

    class Empty(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Empty) as server:
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.05}).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def draft(text, **files):
    return {"name": "case.toml", "opened": text, "text": text, "files": files}


def test_it_listens_on_loopback_alone(app):
    sockets = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    listening = [words[1] for words in sockets if words[3] == "0A" and words[1].endswith(f":{app.port:04X}")]
    assert listening == [f"0100007F:{app.port:04X}"]


def test_the_page_needs_its_token_and_its_own_host(app, blank):
    for address in (app.address.partition("?")[0], app.address[:-1], app.address + "0"):
        assert blank.goto(address).status == 403
        expect(blank.locator("body")).to_contain_text("token is missing or out of date")
    assert blank.goto(app.address.replace(app.host, FOREIGN_HOST)).status == 403
    expect(blank.locator("body")).to_contain_text("names another host")


def test_another_sites_page_is_refused_even_with_the_token(app, blank, other_site):
    blank.goto(other_site)
    blank.set_content(f'<form method="post" action="http://{app.host}:{app.port}/{app.token}/runs"><button>Go')
    blank.get_by_role("button").click()
    expect(blank.locator("body")).to_contain_text("another site's page")


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_every_route_is_guarded(app, method, path):
    own = f"/{app.token}/{path}"
    assert app.request(method, f"/{path}")[0] == 403
    assert app.request(method, f"/{'0' * len(app.token)}/{path}")[0] == 403
    for host in (FOREIGN_HOST, f"127.0.0.1.{FOREIGN_HOST}", f"localhost@{FOREIGN_HOST}", ""):
        assert app.request(method, own, headers={"Host": host})[0] == 403
    for origin in (f"http://{FOREIGN_HOST}", "null", f"http://{app.host}:{app.port + 1}"):
        assert app.request(method, own, headers={"Origin": origin})[0] == 403
    assert app.request(method, own, headers={"Origin": f"http://{app.host}:{app.port}"})[0] in (200, 400, 404)


def test_the_text_cannot_name_a_file_that_did_not_come_with_it(app, page):
    private = app.folder / "private.dxf"
    private.write_bytes(DRAWING.read_bytes())
    names = ["private.dxf", str(private), f"../{app.folder.name}/private.dxf", "absent.dxf"]
    for name in names:
        page.locator("#text").fill(DRAWN.replace("cad_bend.dxf", name))
        expect(page.locator("#refusal-text")).to_contain_text(f"{name}: has not been uploaded")
    page.locator("#text").fill(f'units = "mm"\nmesh = "{private.with_suffix(".msh")}"\n[[conductor]]\nname = "wire"\n')
    expect(page.locator("#refusal-text")).to_contain_text("private.msh: has not been uploaded")


def test_a_request_cannot_name_a_file_to_read_or_write(app):
    private = str(app.folder / "private.dxf")
    *_, answer = app.post("solve", {"draft": draft(DRAWN, **{"cad_bend.dxf": private})})
    assert "has not been uploaded" in answer["text"]

    coax = draft(bz.geometries("coax_bend"))
    (answer,) = app.post("runs", {"draft": coax, "command": "export", "fields": {"output": private}})
    assert "is not known" in answer["text"]
    (answer,) = app.post("runs", {"draft": coax, "command": "layers", "fields": {"materials": private}})
    assert "has not been uploaded" in answer["text"]
    (answer,) = app.post("runs", {"draft": coax, "command": "load", "fields": {}})
    assert answer["kind"] == "refusal"

    (answer,) = app.post("runs", {"draft": coax, "command": "solve", "fields": {}})
    for path in (
        f"runs/{answer['number']}/{private}",
        f"static/{private}",
        "static/../routes.py",
        "gallery/drawn.toml",
    ):
        assert app.request("GET", f"/{app.token}/{path}")[0] in (400, 404)


@pytest.mark.parametrize("body", ["", "[]", "{}", '{"draft": 1}', '{"draft": {"name": 1}}', "[" * 100_000])
def test_a_malformed_request_gets_a_message(app, body):
    status, text = app.request("POST", f"/{app.token}/solve", body)
    assert status == 400
    assert "reload the page" in json.loads(text)["text"]


def test_uploads_have_the_limits_of_the_files(app, page, tmp_path):
    for name, limit in {"a.toml": limits.CASE_BYTES, "a.csv": limits.CASE_BYTES, "a.dxf": limits.DRAWING_BYTES}.items():
        (tmp_path / name).write_bytes(b"#" * (limit + 1))
        page.locator("#files").set_input_files(tmp_path / name)
        expect(page.locator("#notice")).to_contain_text(f"{name}: is larger than the limit of {limit / 1e6:g} MB")
    expect(page.locator("#text")).to_have_value(COAX)

    declared = {"Content-Length": str(limits.MESH_BYTES + 1)}
    status, text = app.request("PUT", f"/{app.token}/file?name=a.msh", headers=declared)
    assert (status, "larger than the limit" in text) == (400, True)


def test_titles_and_names_stay_text(page):
    markup = "<img src=x><b>bold</b>"
    text = bz.geometries("coax_bend").replace("Round coax bend, graded", markup).replace('"inner"', f'"{markup}"')
    upload(page, **{"<i>$(name)_toml": text})
    expect(page.locator("#title")).to_have_text(markup)
    expect(page.locator("#legend")).to_contain_text(markup)
    expect(page.locator("#name")).to_have_text("<i>$(name).toml")
    expect(page.locator("#repeat code").first).to_have_text("bendz solve '<i>$(name).toml'")
    page.get_by_label("a", exact=True).fill("1")
    expect(page.locator("#refusal-text")).to_contain_text(markup)
    expect(page.locator("img, b, i")).to_have_count(0)


def test_a_port_in_use_and_a_missing_case_are_refused(bendz):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = bendz(f"app --no-browser --port {taken.getsockname()[1]}")
    assert (done.returncode, done.stdout) == (2, "")
    assert "is in use" in done.stderr
    done = bendz("app absent.toml --no-browser")
    assert (done.returncode, done.stdout) == (2, "")
    assert "absent.toml" in done.stderr


def test_a_named_case_brings_its_drawing_and_an_interrupted_app_leaves_nothing_behind(tmp_path, blank):
    (tmp_path / "drawn.toml").write_text(DRAWN)
    (tmp_path / DRAWING.name).write_bytes(DRAWING.read_bytes())
    asked = []
    blank.on("request", lambda request: asked.append(request.url))
    with served(tmp_path, "drawn.toml") as app:
        blank.goto(app.address)
        reaches(blank, "done")
        assert {urlsplit(address).netloc for address in asked} == {f"{app.host}:{app.port}"}
        workers = [os.pidfd_open(worker) for worker in app.workers()]
        app.process.send_signal(signal.SIGINT)
        assert app.process.wait() == 0
    assert workers
    for worker in workers:
        ended, _, _ = select.select([worker], [], [], PATIENCE_MS / 1000)
        os.close(worker)
        assert ended
    assert list(app.scratch.glob("bendz-*")) == []

    # The page that is left can still save the edits.
    blank.locator("#text").fill("# mine")
    expect(blank.locator("#refusal-text")).to_contain_text("bendz does not answer")
    _, saved = downloaded(blank, blank.get_by_role("button", name="Save"))
    assert saved == "# mine"

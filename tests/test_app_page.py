"""The live page, as a user drives it in Chromium."""

import csv
import json
import math
import os
import re
import shlex
import signal
from pathlib import Path

import pytest
from comparing import approx
from playwright.sync_api import expect
from serving import COAX, downloaded, ohms, reaches, upload

import bendz_fem as bz

ROOT = Path(__file__).parents[1]
OHMS_PER_NEPER = 376.730313412 / (2 * math.pi)


def coax_ohms(a=1, b=4, eps_r=2.25):
    return OHMS_PER_NEPER * math.log(b / a) / math.sqrt(eps_r)


def shows_coax(page, **sizes):
    reaches(page, "done")
    value, lower, upper = ohms(page)
    assert lower <= coax_ohms(**sizes) <= upper
    assert value == approx(coax_ohms(**sizes), rel=1e-5)


def enter(page, name, text):
    field = page.get_by_label(name, exact=True)
    field.fill(text)
    field.press("Enter")


def pixels(page):
    """Return the picture, once any frame that is due has been drawn."""
    frame = "() => new Promise((then) => requestAnimationFrame(() => setTimeout(then)))"
    page.evaluate(frame)
    return page.locator("#picture").evaluate("(canvas) => canvas.toDataURL()")


def task(page, tab, **fields):
    page.get_by_role("tab", name=tab).click()
    panel = page.locator(".task:visible")
    for label, text in fields.items():
        panel.get_by_label(label).fill(text)
    panel.get_by_role("button", name="Run").click()
    return panel


def choose_from_gallery(page, name):
    page.get_by_role("button", name="Gallery").click()
    page.locator(".card", has=page.get_by_text(name, exact=True)).click()
    expect(page.locator("#name")).to_have_text(name)
    reaches(page, "done")


def test_a_field_takes_units_and_expressions_and_the_text_keeps_its_comments(page):
    shows_coax(page)
    enter(page, "a", "0.05cm")
    enter(page, "b", "6 * a")
    shows_coax(page, a=0.5, b=3)
    expected = COAX.replace("a = 1 ", 'a = "0.05cm" ').replace("b = 4", 'b = "6 * a"')
    expect(page.locator("#text")).to_have_value(expected)
    assert page.get_by_label("Slider for b").input_value() == "3"


def test_the_text_moves_the_fields(page):
    page.locator("#text").fill(COAX.replace("eps_r = 2.25", "eps_r = 9\nspare = 7"))
    shows_coax(page, eps_r=9)
    expect(page.get_by_label("eps_r", exact=True)).to_have_value("9")
    expect(page.get_by_label("spare", exact=True)).to_have_value("7")


def test_a_slider_changes_the_number_and_the_picture_and_only_its_newest_position_is_solved(page):
    before = pixels(page)
    requests = []

    def note(request):
        requests.append(request)

    page.on("request", note)
    page.get_by_label("Slider for a").evaluate(
        """(slider) => {
          for (let step = 0; step < 25; step += 1) {
            slider.stepUp();
            slider.dispatchEvent(new Event("input"));
          }
        }"""
    )
    shows_coax(page, a=1.5)
    page.remove_listener("request", note)
    assert [request.post_data_json["values"] for request in requests] == [{"a": "1.02"}, {"a": "1.5"}]
    assert pixels(page) != before


def test_a_refusal_is_marked_in_the_picture_and_the_last_good_result_stays(page, app):
    good = ohms(page)
    enter(page, "a", "5")
    reaches(page, "stale")
    with pytest.raises(bz.CaseError) as usual:
        bz.solve(bz.load(app.folder / "mine.toml", a=5))
    expect(page.locator("#refusal-text")).to_contain_text(str(usual.value).split(": ", 1)[1])
    expect(page.locator("#state")).to_contain_text("Stale")
    expect(page.locator("#legend")).to_contain_text("the fault")
    expect(page.locator("#repeat")).to_contain_text("--geometry")
    assert ohms(page) == good

    page.get_by_role("button", name="Reset a").click()
    shows_coax(page)
    expect(page.locator("#refusal")).to_be_hidden()
    expect(page.locator("#legend")).not_to_contain_text("the fault")


def test_a_slip_in_the_text_leads_to_its_line(page):
    page.locator("#text").fill(COAX.replace("b = 4", "b = = 4"))
    reaches(page, "stale")
    expect(page.get_by_label("Slider for a")).to_be_disabled()
    page.get_by_role("button", name="Go to line 7").click()
    selected = page.locator("#text").evaluate("(area) => area.value.slice(area.selectionStart, area.selectionEnd)")
    assert selected == "b = = 4"


def test_edits_survive_a_reload_and_a_revert(page):
    enter(page, "a", "2")
    page.reload()
    shows_coax(page, a=2)
    page.get_by_role("button", name="Revert").click()
    shows_coax(page)
    page.get_by_role("button", name="Gallery").click()
    page.locator("#edit-list button").first.click()
    shows_coax(page, a=2)


def test_edits_from_an_earlier_launch_on_the_port_are_in_the_gallery(page):
    enter(page, "a", "3")
    shows_coax(page, a=3)
    page.route("**/start", lambda route: route.fulfill(json=route.fetch().json() | {"launch": "another"}), times=1)
    page.reload()
    shows_coax(page)
    page.get_by_role("button", name="Gallery").click()
    page.locator("#edit-list button").first.click()
    shows_coax(page, a=3)
    page.reload()
    reaches(page, "done")


def test_the_commands_shown_repeat_what_is_on_screen(page, bendz):
    (bendz.folder / "mine.toml").write_text(COAX)
    enter(page, "a", "b / 3")
    page.get_by_label("Mesh", exact=True).check()
    page.get_by_role("button", name="Zoom in").click()
    shows_coax(page, a=4 / 3)
    solve, plot = (shlex.split(line)[1:] for line in page.locator("#repeat code").all_inner_texts())
    assert json.loads(bendz([*solve, "--json"]).stdout)["impedance_ohm"] == approx(coax_ohms(a=4 / 3), rel=1e-6)
    assert "--mesh" in plot
    assert plot[-1].startswith("--zoom=")
    assert bendz(plot).returncode == 0


def test_saving_downloads_the_text_and_leaves_the_users_file_alone(page, app):
    edited = COAX.replace('"wire"', '"core"')
    page.locator("#text").fill(edited)
    expect(page.locator("#repeat")).to_contain_text("press Save for mine_edited.toml")
    assert downloaded(page, page.get_by_role("button", name="Save")) == ("mine_edited.toml", edited)
    assert (app.folder / "mine.toml").read_text() == COAX
    assert list(app.folder.glob("*.toml")) == [app.folder / "mine.toml"]


def test_each_view_differs_and_the_picture_zooms_pans_and_fits(page):
    seen = set()
    for view in ("Potential", "Field", "Mesh", "Geometry"):
        page.get_by_label(view, exact=True).check()
        seen.add(pixels(page))
    fitted = pixels(page)

    page.locator("#picture").hover(position={"x": 300, "y": 100})
    under_pointer = page.locator("#cursor").inner_text()
    page.mouse.wheel(0, -400)
    expect(page.locator("#repeat")).to_contain_text("--zoom")
    seen.add(pixels(page))
    page.locator("#picture").hover(position={"x": 340, "y": 120})
    page.locator("#picture").hover(position={"x": 300, "y": 100})
    assert _point(page.locator("#cursor").inner_text()) == approx(_point(under_pointer), abs=0.02)

    page.locator("#picture").drag_to(page.locator("#picture"), source_position={"x": 300, "y": 100})
    seen.add(pixels(page))
    assert len(seen) == 6
    page.get_by_role("button", name="Fit").click()
    assert pixels(page) == fitted


def _point(text):
    return [float(number) for number in text.strip("()").split(",")]


def test_the_gallery_has_every_shipped_geometry_and_a_pair_shows_both_impedances(page):
    choose_from_gallery(page, "differential_pair")
    assert page.locator(".card strong").all_text_contents() == [row.name for row in bz.geometries().rows]
    _, lower, upper = ohms(page)
    assert lower <= bz.solve("differential_pair").differential_impedance_ohm <= upper
    expect(page.locator(".impedance .label")).to_have_text(["Differential", "Common"])
    expect(page.locator("#legend")).to_contain_text("n at -1 V")
    page.get_by_label("Drive").first.select_option("even")
    expect(page.locator("#legend")).to_contain_text("n at 1 V")


def test_a_case_is_uploaded_with_its_drawing_or_asks_for_it(page):
    drawing = (ROOT / "geometries/cad_bend.dxf").read_bytes()
    text = (ROOT / "geometries/cad_bend.toml").read_text()
    upload(page, drawn_toml=text.replace("\n", "\r\n").encode("utf-16"))
    expect(page.locator("#refusal-text")).to_contain_text("cad_bend.dxf: has not been uploaded")
    expect(page.locator("#state")).to_have_text("No result")
    upload(page, cad_bend_dxf=drawing)
    reaches(page, "done")
    _, lower, upper = ohms(page)
    assert lower <= bz.solve("cad_bend").impedance_ohm <= upper
    expect(page.locator("#text")).to_have_value(text)


def test_tuning_by_keyboard_alone(page):
    def tab_to(control):
        for _ in range(40):
            page.keyboard.press("Tab")
            if control.evaluate("(control) => control === document.activeElement"):
                return
        pytest.fail(f"the Tab key does not reach {control}")

    tab_to(page.get_by_label("Slider for b"))
    page.keyboard.press("ArrowRight")
    shows_coax(page, b=4.05)
    tab_to(page.locator("#picture"))
    page.keyboard.press("+")
    expect(page.locator("#repeat")).to_contain_text("--zoom")
    tab_to(page.get_by_role("tab", name="Cross-section"))
    page.keyboard.press("ArrowRight")
    panel = page.locator(".task:visible")
    tab_to(panel.get_by_label("Target"))
    page.keyboard.type("75\n")
    use = panel.get_by_role("button", name="Use a = ")
    expect(use).to_be_visible()
    tab_to(use)
    page.keyboard.press("Enter")
    reaches(page, "done")
    assert ohms(page)[0] == approx(75, rel=1e-5)
    expect(panel.get_by_text("Stale")).to_be_visible()


def test_loss_is_plotted_and_its_files_are_downloaded(page):
    panel = task(page, "Loss", Frequencies="1GHz,4GHz")
    name, table = downloaded(page, panel.get_by_role("link", name="rlgc.csv"))
    assert name == "rlgc.csv"
    low, high = csv.DictReader(table.splitlines())
    resistance = next(heading for heading in low if heading.lower().startswith("r"))
    assert float(high[resistance]) == approx(2 * float(low[resistance]), rel=2e-3)  # The skin effect.
    expect(panel.locator("img")).not_to_have_js_property("naturalWidth", 0)
    expect(panel.locator("code")).to_have_text("bendz rlgc mine.toml --freq 1GHz,4GHz --csv rlgc.csv -o rlgc.png")


def test_a_pulse_is_refused_in_the_usual_words_and_then_run(page):
    panel = task(page, "Pulse", Rise="soon", Length="30cm")
    expect(panel.get_by_role("alert")).to_contain_text("soon")
    panel = task(page, "Pulse", Rise="2ns")
    _, touchstone = downloaded(page, panel.get_by_role("link", name="network.s2p"))
    assert re.search(r"^# \w+ S ", touchstone, re.MULTILINE | re.IGNORECASE)
    expect(panel.get_by_role("alert")).to_be_hidden()


def design_under_way(page):
    choose_from_gallery(page, "oil_bend")
    upload(page, stock_csv=(ROOT / "notebooks/stock.csv").read_bytes())
    expect(page.locator("#notice")).to_contain_text("stock.csv")
    panel = task(page, "Design", Rise="300ps")
    expect(panel.locator(".progress")).to_contain_text("Solving")
    return panel


def test_a_design_shows_progress_outlives_a_reload_and_is_cancelled(page):
    panel = design_under_way(page)
    page.reload()
    panel.get_by_role("button", name="Cancel").click()
    expect(panel.get_by_text("Cancelled.", exact=True)).to_be_visible()
    expect(panel.locator("code")).to_have_text("bendz design oil_bend --materials stock.csv --rise 300ps -o design")
    enter(page, "a", "10")
    reaches(page, "done")
    assert ohms(page)[0] == approx(bz.solve(bz.load("oil_bend", a=10)).impedance_ohm, rel=1e-5)


def test_the_app_goes_on_when_its_workers_crash(page, app):
    panel = design_under_way(page)
    for worker in app.workers():
        os.kill(worker, signal.SIGKILL)
    expect(panel.get_by_role("alert")).to_contain_text("was killed")
    upload(page, mine_toml=COAX)
    expect(page.locator("#name")).to_have_text("mine.toml")
    shows_coax(page)

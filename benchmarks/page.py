"""The live page, in Chromium: from a slider's move to the frame that shows the new number and picture."""

from __future__ import annotations

import shutil
import signal
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from playwright.sync_api import Page, sync_playwright

from benchmarks.timing import BIN, command, report

_SLIDERS = (("coax_bend", "a", 200), ("differential_pair", "w", 700))  # Each with its target, in ms.
_MOVES = 21
_MS_BETWEEN_MOVES = 200
_MS_FOR_WORKERS = 10_000  # The one in reserve is still loading when the first result is shown.
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]

# The picture is drawn in the frame after its message, and a task queued in that frame runs once it is painted.
_STOPWATCH = """() => {
  window.timed = new Promise((resolve) => {
    const workspace = document.getElementById("workspace");
    const details = document.getElementById("details");
    const painted = () => new Promise((then) => requestAnimationFrame(() => setTimeout(() => then(performance.now()))));
    const when = (target, isReached) => new Promise((then) => {
      new MutationObserver(() => isReached() && then()).observe(target, { attributes: true });
    }).then(painted);
    const first = when(workspace, () => workspace.dataset.state === "rough");
    const full = when(workspace, () => workspace.dataset.state === "done");
    const all = when(details, () => !details.classList.contains("outdated"));
    document.addEventListener("keydown", async ({ timeStamp }) => {
      const [shown, refined] = await Promise.all([first, full, all]);
      resolve([shown - timeStamp, refined - timeStamp]);
    }, { once: true, capture: true });
  });
}"""


class _Move(NamedTuple):
    """Times in ms, to the loose bracket with its picture, and to the full result."""

    shown: float
    refined: float


def page() -> None:
    """Print the rows."""
    for case, parameter, target in _SLIDERS:
        with _opened(case) as opened:
            moves = [_move(opened, parameter) for _ in range(_MOVES)]
        shown = statistics.median(move.shown for move in moves)
        slowest = max(move.shown for move in moves)
        refined = statistics.median(move.refined for move in moves)
        whole = 1000 * statistics.median(command(f"solve {case}").seconds for _ in range(3))
        detail = f"slowest of {_MOVES}: {slowest:.0f} ms; refined after {refined:.0f} ms"
        report(f"A slider's move on `{case}`, ms", shown, f"≤ {target}", detail)
        report("`bendz solve`, over that", whole / shown, "", f"{whole / 1000:.2f} s")


@contextmanager
def _opened(case: str) -> Iterator[Page]:
    chromium = shutil.which("chromium") or sys.exit("this needs chromium, which `./run test` installs")
    words = [str(BIN / "bendz"), "app", case, "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        assert server.stdout is not None
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=chromium, args=_OFFLINE)
                opened = browser.new_page(viewport={"width": 1366, "height": 768})
                opened.goto(server.stdout.readline().strip())
                opened.locator("#workspace[data-state=done]").wait_for(timeout=120_000)
                opened.wait_for_timeout(_MS_FOR_WORKERS)
                yield opened
        finally:
            server.send_signal(signal.SIGINT)


def _move(opened: Page, parameter: str) -> _Move:
    """Move a slider on by one step, to a value that has not been solved before."""
    opened.get_by_label(f"Slider for {parameter}", exact=True).focus()
    opened.wait_for_timeout(_MS_BETWEEN_MOVES)
    opened.evaluate(_STOPWATCH)
    opened.keyboard.press("ArrowRight")
    return _Move(*opened.evaluate("() => window.timed"))

"""A real server on loopback, and a page of it in Chromium. The fixtures are in conftest.py.

As a script, `python tests/browsing.py OUT.png [LINK]` saves a screenshot of the page at that link.
"""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

APP = Path(__file__).parents[1] / "apps" / "explorer.py"
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE = 120
# What a phone of 390 by 844 pixels leaves for a page.
PHONE = {"width": 390, "height": 664, "is_mobile": True, "has_touch": True}

# Helpers inside the page. A view's status model is tagged [view, phase, revision, drawn].
PAGE_SCRIPT = """
window.mvqmc = {
  shown(type) {
    return [...Bokeh.index.all_views()]
      .filter((view) => view.model.type === type && view.el.checkVisibility())
  },
  status() {
    if (!window.Bokeh?.documents?.[0]?.is_idle) return null
    const rows = this.shown("Row").flatMap((view) => view.model.children)
    return rows.find((model) => model.name === "status")?.tags ?? null
  },
  plots() {
    const list = (v) => (typeof v === "object" && v?.length != null ? Array.from(v, list) : v)
    const spare = (data, row) => (data.get?.("layer") ?? data.layer)?.[row] === -1
    const text = (html) => new DOMParser().parseFromString(html, "text/html").body
    return Object.fromEntries(this.shown("Figure").map(({model, parent}) => {
      const [title, legend] = ["title", "legend"].map((name) =>
        text(parent.model.children?.find((child) => child.name === name)?.text ?? ""))
      const sources = model.renderers.map(({name, data_source: {data, tags}}, index) => [
        name ?? `renderer ${index}`,
        {
          ...Object.fromEntries([...(data.entries?.() ?? Object.entries(data))]
            .map(([column, values]) => [column, list(values).filter((_, i) => !spare(data, i))])),
          labels: tags,
        },
      ])
      return [model.name, {
        title: title.textContent,
        legend: [...legend.children].map((entry) => entry.textContent),
        x_range: [model.x_range.start, model.x_range.end],
        y_range: [model.y_range.start, model.y_range.end],
        log: [model.x_scale.type, model.y_scale.type].map((type) => type === "LogScale"),
        ...Object.fromEntries(sources),
      }]
    }))
  },
}
"""


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def launched_chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """`panel serve` in a process of its own, as a context manager."""

    def __init__(self, app=APP, flags=(), env=None):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/{Path(app).stem}"
        self.command = [
            *(sys.executable, "-m", "panel", "serve", str(app), *flags),
            *("--address", "127.0.0.1", "--port", str(self.port)),
            *("--allow-websocket-origin", f"127.0.0.1:{self.port}"),
        ]
        self._env = os.environ | (env or {})
        self._cwd = None

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "server.log")
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                self.command, cwd=self._cwd, env=self._env, stdout=log, stderr=log
            )
        deadline = time.monotonic() + PATIENCE
        while self.process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return self
            time.sleep(0.1)
        log = self.log()
        self.__exit__()
        raise RuntimeError(f"The server did not start:\n{log}")

    def __exit__(self, *_error):
        self.process.kill()
        self.process.wait()
        self._folder.cleanup()

    def log(self):
        return self._log.read_text(errors="replace")


class OwnServer(Server):
    """`mvqmc serve`, of this package or of the one in `checkout`. It may be entered again."""

    def __init__(self, flags=(), env=None, checkout=None):
        super().__init__(env=env)
        self._cwd = checkout
        self.url = f"http://127.0.0.1:{self.port}/"
        self.command = [sys.executable, "-m", "mvqmc_explore", "serve", *flags]
        self.command += ["--port", str(self.port)]


class Dashboard:
    """One visitor. `page` is Playwright's; `problems` are console errors and outside requests."""

    def __init__(self, browser, url, width=1280, height=720, **device):
        self.url = url
        self.problems = []
        self.context = browser.new_context(viewport={"width": width, "height": height}, **device)
        self.context.set_default_timeout(PATIENCE * 1000)
        self.context.add_init_script(PAGE_SCRIPT)
        self.context.route(_is_outside, self._refuse)
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.problems.append(f"page error: {error}"))
        self.page.on("console", self._hear)

    def _refuse(self, route):
        self.problems.append(f"outside request: {route.request.url}")
        route.abort()

    def _hear(self, message):
        if message.type == "error":
            self.problems.append(f"console error: {message.text} at {message.location['url']}")

    def open(self, link=None, *, settle=True, **settings):
        """Open a link's ending, or the State with these settings, and wait until it has settled."""
        from mvqmc_explore.dashboard import State

        if link is None:
            link = State(**settings).to_link() if settings else ""
        self.page.goto(self.url + link)
        assert "QMC" in self.page.title(), "The server could not build the page: see its log."
        self.page.wait_for_function("mvqmc.status()")
        # Panel's loading screen outlasts the loading by a moment, and swallows clicks.
        self.page.locator("#loader").wait_for(state="hidden")
        if link.startswith("#"):
            # The server hears of a fragment only once the default example is up.
            self.page.wait_for_function(
                """() => {
                  const [view, , revision] = mvqmc.status() ?? []
                  return view && (view !== "paths" || revision > 1)
                }"""
            )
        return self.settle() if settle else self

    def status(self):
        """The open view's name, its phase (working, stopped, done or failed) and its revision."""
        return tuple(self.page.evaluate("mvqmc.status()")[:3])

    def settle(self, after=None):
        """Wait until the open view is done or has failed, in a revision other than `after`."""
        self.page.wait_for_function(
            """(before) => {
              const [view, phase, revision] = mvqmc.status() ?? []
              const changed = !before || view !== before[0] || revision > before[2]
              return changed && (phase === "done" || phase === "failed")
            }""",
            arg=after and list(after),
            polling=30,
        )
        return self

    @contextlib.contextmanager
    def changing(self):
        """Make ONE change inside this block; leaving it waits until the view has followed."""
        before = self.status()
        yield self.page
        self.settle(after=before)

    def show_view(self, title):
        with self.changing():
            self.page.get_by_role("tab", name=title, exact=True).click()

    def nudge(self, label, key="ArrowRight"):
        """Move a slider by one stop, from the keyboard."""
        with self.changing():
            self.page.get_by_role("slider", name=label).first.press(key)

    def choose(self, label, option):
        """Pick from a drop-down list."""
        with self.changing():
            self.page.get_by_role("combobox", name=label).first.click()
            self.page.locator("[role=menuitem], [role=option]", has_text=option).first.click()

    def place(self, name, x, y):
        """Where a point in a plot's own coordinates lies in the window."""
        return self.page.evaluate(
            """([name, x, y]) => {
              const {el, frame} = mvqmc.shown("Figure").find(({model}) => model.name === name)
              const box = el.getBoundingClientRect()
              return [box.x + frame.x_scale.compute(x), box.y + frame.y_scale.compute(y)]
            }""",
            [name, x, y],
        )

    def click_plot(self, name, x, y):
        self.page.mouse.click(*self.place(name, x, y))
        # Bokeh logs an error now and then if a plot is hidden under a resting pointer.
        self.page.mouse.move(0, 0)

    def wait_for_upload(self, name):
        """The button makes a new input after its first file, and the old one is then deaf."""
        self.page.get_by_label(name).wait_for()

    def share(self, item):
        self.page.get_by_role("button", name="Share").click()
        self.page.get_by_role("menuitem", name=item).click()

    def plots(self):
        """The visible plots by name, read from Bokeh's models.

        Each has title, legend, x_range, y_range, log, and the columns of its "markers", "lines",
        "areas", "cells" and "texts", in which "layer" indexes "labels".
        """
        return self.page.evaluate("mvqmc.plots()")

    def plotted(self):
        """Every plotted y in one array, for telling whether anything has changed."""
        sources = [part for plot in self.plots().values() for part in plot.values()]
        rows = [row for part in sources if isinstance(part, dict) for row in part.get("y", [])]
        values = np.concatenate([[], *(np.ravel(row) for row in rows)]).astype(float)
        return values[np.isfinite(values)]

    def error(self):
        """The error messages on show."""
        return "\n".join(self.page.locator("p.error:visible").all_inner_texts())

    def screenshot(self, path):
        self.page.wait_for_function("document.fonts.status === 'loaded'")
        self.page.screenshot(path=path, animations="disabled")

    def close(self):
        self.context.close()


def _is_outside(url):
    address = urlsplit(url)
    return address.scheme in ("http", "https") and address.hostname != "127.0.0.1"


if __name__ == "__main__":
    with Server() as server, launched_chromium() as chromium:
        visitor = Dashboard(chromium, server.url)
        try:
            visitor.open("".join(sys.argv[2:3]))
        finally:
            visitor.screenshot(sys.argv[1])
            print(server.log(), *visitor.problems, sep="\n")

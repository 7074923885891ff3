"""How quickly a warm server answers in a real browser, beside an empty Panel page with one plot.

python benchmarks/dashboard.py [ROUNDS]
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from measure import print_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from browsing import Dashboard, Server, launched_chromium

EMPTY_PAGE = """
import holoviews as hv
import panel as pn

hv.extension("bokeh")
pn.panel(hv.Curve([1, 3, 2])).servable()
"""
EMPTY_MATERIAL_PAGE = """
import holoviews as hv
import panel as pn
import panel_material_ui as pmui

pn.extension("mathjax")
hv.extension("bokeh")
pmui.Page(main=[hv.Curve([1, 3, 2])]).servable()
"""
# Notes the time of the first frame after a plot with data has been painted.
WATCH_FIRST_PLOT = """
const painted = (view) => view.model.type === "Figure" && view.has_finished()
  && view.el.isConnected && view.model.renderers.some((r) => r.data_source.get_length())
const timer = setInterval(() => {
  if (window.Bokeh?.index && [...Bokeh.index.all_views()].some(painted)) {
    clearInterval(timer)
    requestAnimationFrame(() => { window.firstPlot = performance.now() })
  }
}, 20)
"""
# Times the next key press up to the frame after the view's first new drawing, and its last.
WATCH_CHANGE = """() => {
  const status = mvqmc.shown("Row").flatMap((view) => view.model.children)
    .find((model) => model.name === "status")
  const before = status.tags[2]
  const times = (window.times = {})
  document.addEventListener("keydown", (event) => { times.start = event.timeStamp }, true)
  const note = (name) => requestAnimationFrame(() =>
    setTimeout(() => { times[name] ??= performance.now() - times.start }))
  status.properties.tags.change.connect(() => {
    const [, phase, revision, drawn] = status.tags
    if (drawn > before) note("first")
    if (revision > before && phase === "done") note("last")
  })
}"""


def first_plots(chromium, urls, rounds):
    """Each page's median seconds to its first plot, with the browser's cache warm too."""
    context = chromium.new_context(viewport={"width": 1280, "height": 720})
    context.add_init_script(WATCH_FIRST_PLOT)
    times = {url: [] for url in urls}
    for _ in range(rounds + 2):
        for url in urls:
            page = context.new_page()
            page.goto(url, timeout=0)
            seconds = page.wait_for_function("window.firstPlot", timeout=0).json_value() / 1000
            times[url].append(seconds)
            page.wait_for_timeout(1500)
            page.close()
    context.close()
    return [statistics.median(times[url][2:]) for url in urls]


def changes(visitor, control, keys):
    """The median seconds from a key on this control to the first new plot, and to the last."""
    times = []
    for key in keys:
        visitor.page.evaluate(WATCH_CHANGE)
        control.press(key)
        visitor.page.wait_for_function("times.last")
        times.append(visitor.page.evaluate("[times.first / 1000, times.last / 1000]"))
        visitor.page.wait_for_timeout(300)
    return [statistics.median(column) for column in zip(*times, strict=True)]


def opening_convergence(chromium, url, rounds):
    """The median seconds from a click on the tab to the settled plot, which is never cached."""
    times = []
    for seed in range(100, 101 + rounds):
        visitor = Dashboard(chromium, url).open(seed=seed)
        visitor.page.wait_for_timeout(1000)
        start = time.perf_counter()
        visitor.show_view("Convergence")
        times.append(time.perf_counter() - start)
        visitor.close()
    return statistics.median(times[1:])


def main(rounds=5):
    with tempfile.TemporaryDirectory() as folder:
        apps = Path(folder, "plain.py"), Path(folder, "material.py")
        for app, source in zip(apps, (EMPTY_PAGE, EMPTY_MATERIAL_PAGE), strict=True):
            app.write_text(source)
        with (
            Server(apps[0]) as plain,
            Server(apps[1]) as material,
            Server() as server,
            launched_chromium() as chromium,
        ):
            visitor = Dashboard(chromium, server.url).open()
            # Every stop of the slider is a new computation.
            slider = visitor.page.get_by_role("slider", name="K", exact=True)
            moved, _ = changes(visitor, slider, ["ArrowRight"] * 2 * rounds)
            visitor.close()
            ours, empty, styled = first_plots(
                chromium, [server.url, plain.url, material.url], rounds
            )
            settled = opening_convergence(chromium, server.url, rounds)
    print_table(
        ("Warm server, in Chromium", "Seconds", "Target"),
        [
            ("First plot of an empty Panel page with one plot", f"{empty:.2f}", ""),
            ("The same inside an empty Material page with MathJax", f"{styled:.2f}", ""),
            (
                "First plot of the dashboard",
                f"{ours:.2f} ({ours / empty:.1f} and {ours / styled:.1f} times those)",
                "1.5 times the first",
            ),
            ("Slider to new plot, Paths view", f"{moved:.2f}", "0.3"),
            ("Click on Convergence to its settled plot", f"{settled:.2f}", "2"),
        ],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""A warm `mvqmc serve` in a real browser, beside an empty Material page with one plot.

python benchmarks/dashboard.py [--rounds 5] [--against FOLDER]

`--against` also measures the package in that folder, such as an earlier release from `git archive`.
"""

import argparse
import asyncio
import contextlib
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
from measure import print_table

from mvqmc_explore.dashboard.choices import VIEW_NAMES

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from browsing import Dashboard, OwnServer, Server, launched_chromium
from light_visitor import LightVisitor
from relay import Relay

EMPTY_MATERIAL_PAGE = """
import holoviews as hv
import panel as pn
import panel_material_ui as pmui

pn.extension("mathjax")
hv.extension("bokeh")
pmui.Page(main=[hv.Curve([1, 3, 2])]).servable()
"""
# Notes the first frame with no spinner, a plot of data, and every widget filled in.
WATCH_READY = """
const shown = () => [...Bokeh.index.all_views()].filter(({el}) => el?.checkVisibility?.())
const hasData = ({model}) => model.type === "Figure"
  && model.renderers.some((renderer) => renderer.data_source.get_length())
const isBlank = ({model, container}) => /Slider|Select|Button|Switch|Tab/.test(model.class_name)
  && /^$|:$/.test(container.textContent.trim())
const timer = setInterval(() => {
  if (!window.Bokeh?.documents?.[0]?.is_idle) return
  if (document.getElementById("loader")?.checkVisibility()) return
  if (!shown().some(hasData) || shown().some(isBlank)) return
  clearInterval(timer)
  requestAnimationFrame(() => { window.ready = performance.now() })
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


def first_visit(chromium, url):
    """The seconds until the page is ready, in a browser with nothing in its cache."""
    context = chromium.new_context(viewport={"width": 1280, "height": 720})
    context.add_init_script(WATCH_READY)
    page = context.new_page()
    page.goto(url, timeout=0)
    seconds = page.wait_for_function("window.ready", polling=250, timeout=0).json_value() / 1000
    page.wait_for_timeout(500)
    context.close()
    return seconds


def readiness(chromium, empty, servers, rounds):
    """The pages take turns, so that all see the same machine."""
    urls = [[f"{server.url}?view={view}" for server in servers] for view in VIEW_NAMES]
    times = {url: [] for url in (empty.url, *(url for row in urls for url in row))}
    first_visit(chromium, empty.url)
    for _ in range(rounds):
        for url, taken in times.items():
            taken.append(first_visit(chromium, url))
    seconds = {url: statistics.median(taken) for url, taken in times.items()}
    least = seconds[empty.url]
    return [("Ready: an empty Material page with one plot", *[f"{least:.2f} s"] * len(servers))] + [
        (
            f"Ready: {view}",
            *(f"{seconds[url]:.2f} s, {seconds[url] / least:.2f} times" for url in row),
        )
        for view, row in zip(VIEW_NAMES, urls, strict=True)
    ]


def megabytes(chromium, server):
    """All that a first visit receives, with headers and the websocket."""
    with Relay(server) as network:
        first_visit(chromium, network.url)
        return network.received / 1e6


async def warm_up(server):
    for view in VIEW_NAMES:
        visitor = await LightVisitor().open(f"{server.url}?view={view}")
        await visitor.finish()
        visitor.close()


async def opening_cost(servers, pages):
    """Each server's mean processor time for building and sending the first screen."""
    processes = [psutil.Process(server.process.pid) for server in servers]
    used, visitors = [0.0] * len(servers), []
    for _ in range(pages):
        for number, (server, process) in enumerate(zip(servers, processes, strict=True)):
            before = sum(process.cpu_times()[:2])
            visitors.append(await LightVisitor().open(server.url))
            await asyncio.sleep(0.1)
            used[number] += sum(process.cpu_times()[:2]) - before
    for visitor in visitors:
        visitor.close()
    return [seconds / pages for seconds in used]


def in_thread(coroutine):
    """Playwright has an event loop running in this one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, coroutine).result()


def slider_to_plot(chromium, servers, moves):
    """The median seconds to the first new plot and to the last. The servers take turns."""
    visitors = [Dashboard(chromium, server.url).open() for server in servers]
    times = [[move_slider(visitor) for visitor in visitors] for _ in range(moves)]
    for visitor in visitors:
        visitor.close()
    return np.median(times, axis=0).T


def move_slider(visitor):
    """Every stop of the slider is a new computation."""
    visitor.page.evaluate(WATCH_CHANGE)
    visitor.page.get_by_role("slider", name="K", exact=True).press("ArrowRight")
    visitor.page.wait_for_function("times.last")
    visitor.page.wait_for_timeout(300)
    return visitor.page.evaluate("[times.first / 1000, times.last / 1000]")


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


def measure(chromium, empty, servers, rounds):
    def row(name, values, unit="s"):
        return name, *(f"{value:.2f} {unit}" for value in values)

    for server in servers:
        in_thread(warm_up(server))
    costs = in_thread(opening_cost(servers, 2 * rounds))
    yield row("The server's processor time for opening a page", costs)
    yield row("A first visit receives", (megabytes(chromium, each) for each in servers), "MB")
    first, last = slider_to_plot(chromium, servers, 4 * rounds)
    yield row("Slider to new plot, Paths view", first)
    yield row("Slider to finished plot", last)
    yield from readiness(chromium, empty, servers, rounds)
    settled = (opening_convergence(chromium, each.url, rounds) for each in servers)
    yield row("Click on Convergence to its settled plot", settled)


def main(rounds, against):
    checkouts = [None, against] if against else [None]
    with contextlib.ExitStack() as stack:
        app = Path(stack.enter_context(tempfile.TemporaryDirectory()), "material.py")
        app.write_text(EMPTY_MATERIAL_PAGE)
        empty = stack.enter_context(Server(app))
        servers = [stack.enter_context(OwnServer(checkout=folder)) for folder in checkouts]
        chromium = stack.enter_context(launched_chromium())
        names = [folder or "This package" for folder in checkouts]
        print_table(("Warm server, in Chromium", *names), measure(chromium, empty, servers, rounds))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--against")
    main(**vars(parser.parse_args()))

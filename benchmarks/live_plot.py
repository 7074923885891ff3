"""The server's processor time for a plot: the live adapter beside a DynamicMap with a Pipe.

python benchmarks/live_plot.py [FRAMES]

Both get the same HoloViews overlays, ready made, inside a Bokeh document. The time includes making
the messages for the browser.
"""

import sys
import time

import panel as pn
from bokeh.document import Document
from bokeh.protocol import Protocol
from measure import print_table

import mvqmc_explore as mv
from mvqmc_explore.comparisons.paths.compare import comparison_work
from mvqmc_explore.dashboard.runtime.live_plot import LivePlot
from mvqmc_explore.plots.convergence import convergence_plots
from mvqmc_explore.plots.paths import fan_plots, paths_plot
from mvqmc_explore.plots.style import IID_COLOUR, QMC_COLOUR, hv
from mvqmc_explore.support.work import finish

SAMPLERS = (mv.IID(), mv.Lattice())


def plots_for(seed):
    paths = finish(comparison_work(mv.Kuramoto().equation(), SAMPLERS, 256, 64, 32, seed))
    studies = {s.label: mv.convergence(mv.Kuramoto(), s, steps=8, seed=seed) for s in SAMPLERS}
    colours = dict(zip(studies, (IID_COLOUR, QMC_COLOUR), strict=True))
    return {
        "Errors over time": fan_plots(paths)[0],
        "Paths": paths_plot(paths.picture, 0, IID_COLOUR, paths.truth.density).plot,
        "Variance against particles": convergence_plots(studies, colours)["variance"],
    }


def adapter(first):
    live = LivePlot("plot")
    live.show(first)
    return live.__panel__(), live.show


def dynamic_map(first):
    pipe = hv.streams.Pipe(data=first)
    plot = hv.DynamicMap(lambda data: data, streams=[pipe]).opts(framewise=True)
    return pn.pane.HoloViews(plot, backend="bokeh"), pipe.send


def seconds(route, frames):
    """For the first frame, and for each later one."""
    document, events = Document(), []
    start = time.process_time()
    pane, show = route(frames[0])
    document.add_root(pane.get_root(document))
    document.to_json()
    built = time.process_time()
    document.on_change(lambda event: events.append(event))
    for frame in frames[1:]:
        show(frame)
        assert events, "The frame did not reach the document."
        Protocol().create("PATCH-DOC", events)
        events.clear()
    return built - start, (time.process_time() - built) / (len(frames) - 1)


def main(count=8):
    frames, rows = [plots_for(seed) for seed in range(count + 1)], []
    for name in frames[0]:
        own = [frame[name] for frame in frames]
        rounds = [[seconds(route, own) for route in (adapter, dynamic_map)] for _ in range(3)]
        for index, stage in enumerate(("first frame", "each later frame")):
            ours, theirs = (min(each[side][index] for each in rounds) for side in (0, 1))
            times = (f"{1e3 * ours:.1f}", f"{1e3 * theirs:.1f}", f"{theirs / ours:.1f}")
            rows.append((f"{name}, {stage}", *times))
    print_table(("Plot", "Adapter, ms", "DynamicMap, ms", "Ratio"), rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

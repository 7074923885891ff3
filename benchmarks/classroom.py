"""A class on one server: a hundred visitors move controls while one more asks for far too much.

python benchmarks/classroom.py [--visitors 100] [--moves 10] [--pause 5] [--visits 200]
                               [--num-procs 1] [--checkout FOLDER] [--against FOLDER]

`--checkout` measures the package in another folder, such as an earlier release. `--against` only
compares the processor time for a move with that of the package in a folder. Both servers then work
at once on one core, with no heavy request, so that a busy machine slows both alike.
"""

import argparse
import asyncio
import contextlib
import random
import sys
import time
from itertools import repeat
from pathlib import Path

import numpy as np
import psutil
from measure import one_core, print_table

from mvqmc_explore.dashboard import State

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from browsing import OwnServer
from light_visitor import LightVisitor

VIEWS = ("paths", "paths", "points", "convergence", "levels")
HEAVY = "?particles=65536&steps=256&replicates=256"
# The server frees a closed page within about this many seconds.
FREEING = 40
NEW_MODELS = 16


async def student(visitor, number, moves, pause):
    """Move a control every `pause` seconds or so. No two students ever ask for the same."""
    rng, times = random.Random(number), []
    chosen = {"seed": 1000 * number, "K": -1.0}
    for move in range(1, moves + 1):
        await asyncio.sleep(rng.uniform(0, 2 * pause))
        if move % 2 and visitor.status()[0] != "points":
            chosen["K"] = round(-1 + move / 20, 2)
            times.append(await visitor.move("K", chosen["K"]))
        else:
            chosen["seed"] += 1
            times.append(await visitor.move("Seed", chosen["seed"]))
    state = State.from_link(visitor.link())
    return times, {"seed": state.seed, "K": state.model.K} == chosen


async def arrive(server, views, count):
    links = [f"?view={views[n % len(views)]}&seed={1000 * n}" for n in range(count)]
    return [await LightVisitor().open(server.url + link) for link in links]


async def lesson(server, options):
    start = time.perf_counter()
    visitors = await arrive(server, VIEWS, options.visitors)
    arrival = (time.perf_counter() - start) / len(visitors)
    heavy = await LightVisitor().open(server.url + HEAVY)
    began, used = time.perf_counter(), processor_seconds(server)
    results = await asyncio.gather(
        *(student(v, n, options.moves, options.pause) for n, v in enumerate(visitors))
    )
    used = processor_seconds(server) - used
    cores = used / (time.perf_counter() - began)
    first, last = np.concatenate([times for times, _ in results]).T
    rows = [
        ("Visitors, each moving a control every", f"{len(visitors)}, {options.pause:g} s"),
        ("Opening one page", f"{arrival:.2f} s"),
        ("Control to plot: median, 95th percentile", seconds(first)),
        ("Control to finished plot: median, 95th percentile", seconds(last)),
        ("The server's processor time for one move", f"{used / len(first):.2f} s"),
        ("Cores that it used", f"{cores:.1f} of {psutil.cpu_count()}"),
        ("Visitors who ended with an error", sum(bool(v.errors()) for v in visitors)),
        ("Visitors who ended in a state not their own", sum(not own for _, own in results)),
        ("The heavy visitor's request meanwhile", heavy.status()[1]),
    ]
    for visitor in (*visitors, heavy):
        visitor.close()
    return rows


def processes(server):
    parent = psutil.Process(server.process.pid)
    return [parent, *parent.children()]


def processor_seconds(server):
    return sum(sum(process.cpu_times()[:2]) for process in processes(server))


def seconds(times):
    return "{:.2f} s, {:.2f} s".format(*np.percentile(times, [50, 95]))


async def work_after_closing(server):
    """The load on the server's workers while a heavy page is open, and after it has closed."""
    heavy = await LightVisitor().open(server.url + HEAVY + "&seed=1")
    shares = [await worker_load(server)]
    heavy.close()
    await asyncio.sleep(2)
    shares.append(await worker_load(server))
    return [("Workers' load with a heavy page open, then closed", "{:.0%}, {:.0%}".format(*shares))]


async def worker_load(server, seconds=2):
    """Leaves out the main threads, which are busy for a while with freeing closed pages."""

    def used():
        threads = (t for p in processes(server) for t in p.threads() if t.id != p.pid)
        return sum(thread.user_time + thread.system_time for thread in threads)

    before = used()
    await asyncio.sleep(seconds)
    return (used() - before) / seconds


async def memory(server, visits):
    sizes = []
    for visit in range(1, visits + 1):
        visitor = await LightVisitor().open(f"{server.url}?seed={10**6 + visit}")
        visitor.close()
        if visit % max(visits // 4, 1) == 0:
            await asyncio.sleep(FREEING)
            sizes.append((visit, sum(p.memory_info().rss for p in processes(server)) / 2**20))
    counts, megabytes = (
        ", ".join(f"{n:.0f}" for n in column) for column in zip(*sizes, strict=True)
    )
    return [(f"Memory after {counts} more visits", f"{megabytes} MB")]


async def warm_up(server, options):
    """Kernels are compiled before the class comes, and by chance each process loads them."""
    visitors = []
    for view in sorted(set(VIEWS)) * (2 * options.num_procs - 1):
        visitors.append(await LightVisitor().open(f"{server.url}?view={view}"))
        await visitors[-1].move("Seed", 999)
    return visitors


async def measure(server, options):
    for visitor in await warm_up(server, options):
        visitor.close()
    rows = await lesson(server, options)
    rows += await work_after_closing(server)
    if options.visits:
        rows += await memory(server, options.visits)
    return [*rows, ("Tracebacks in the server's log", server.log().count("Traceback"))]


async def new_models(visitor, moves):
    """The dearest move in Paths: a value of K whose true curve and density nobody has yet."""
    for move in range(moves):
        await visitor.move("K", round(0.15 * move - 1.99, 2))


async def moves_of(visitors, first, options):
    results = await asyncio.gather(
        *(student(v, n, options.moves, options.pause) for n, v in enumerate(visitors, first))
    )
    assert all(own for _, own in results), "A visitor ended in a state not their own."
    assert not any(visitor.errors() for visitor in visitors), "A visitor got an error."


async def cost_of(work, server, moves):
    before = processor_seconds(server)
    await work
    return (processor_seconds(server) - before) / moves


async def compare(servers, options):
    """The class's visitors, one view at a time. No page closes, since freeing it takes time too."""
    await asyncio.gather(*(warm_up(server, options) for server in servers))
    classes = await asyncio.gather(*(arrive(server, VIEWS, options.visitors) for server in servers))
    await asyncio.gather(*(visitor.finish() for visitors in classes for visitor in visitors))
    costs, first = {}, 0
    for view in dict.fromkeys(VIEWS):
        groups = [[v for v in visitors if v.status()[0] == view] for visitors in classes]
        moves = len(groups[0]) * options.moves
        work = (moves_of(group, first, options) for group in groups)
        costs[view] = await asyncio.gather(*map(cost_of, work, servers, repeat(moves)))
        first += len(groups[0])
    costs["the class's mix"] = np.mean([costs[view] for view in VIEWS], axis=0)
    work = (new_models(visitors[0], NEW_MODELS) for visitors in classes)
    alone = await asyncio.gather(*map(cost_of, work, servers, repeat(NEW_MODELS)))
    return [
        (name, f"{ours:.3f} s", f"{theirs:.3f} s", f"{ours / theirs:.2f}")
        for name, (ours, theirs) in (costs | {"paths, always a new model": alone}).items()
    ]


def main(options):
    if options.visitors < len(VIEWS):
        sys.exit(f"A class has at least {len(VIEWS)} visitors.")
    # Earlier releases have no such flag.
    flags = ["--budget", "600", *["--num-procs", str(options.num_procs)] * (options.num_procs > 1)]
    with contextlib.ExitStack() as stack:
        if options.against:
            stack.enter_context(one_core())
        ours = stack.enter_context(OwnServer(flags, checkout=options.checkout))
        if options.against:
            theirs = stack.enter_context(OwnServer(flags[:2], checkout=options.against))
            header = ("Processor time for a move", "This package", options.against, "Ratio")
            print_table(header, asyncio.run(compare([ours, theirs], options)))
        else:
            header = (f"Processes: {options.num_procs}", "Measured")
            print_table(header, asyncio.run(measure(ours, options)))
        if "Traceback" in ours.log():
            sys.exit(ours.log()[ours.log().index("Traceback") :][:4000])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    defaults = {"visitors": 100, "moves": 10, "pause": 5.0, "visits": 200, "num-procs": 1}
    for name, default in defaults.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    parser.add_argument("--checkout")
    parser.add_argument("--against")
    main(parser.parse_args())

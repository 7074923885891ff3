"""A class on one server: a hundred visitors move controls while one more asks for far too much.

python benchmarks/classroom.py [--visitors 100] [--moves 10] [--pause 5] [--visits 200]
                               [--checkout FOLDER]

`--checkout` measures the package in another folder, such as an earlier release.
"""

import argparse
import asyncio
import random
import sys
import time
from pathlib import Path

import numpy as np
import psutil
from measure import print_table

from mvqmc_explore.dashboard import State

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from browsing import OwnServer
from light_visitor import LightVisitor

VIEWS = ("paths", "paths", "points", "convergence", "levels")
HEAVY = "?particles=65536&steps=256&replicates=256"
# The server frees a closed page within about this many seconds.
FREEING = 40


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


async def lesson(url, process, options):
    start = time.perf_counter()
    links = [f"?view={VIEWS[n % len(VIEWS)]}&seed={1000 * n}" for n in range(options.visitors)]
    visitors = []
    for link in links:
        visitors.append(await LightVisitor().open(url + link))
    arrival = (time.perf_counter() - start) / len(visitors)
    heavy = await LightVisitor().open(url + HEAVY)
    began, used = time.perf_counter(), processor_seconds(process)
    results = await asyncio.gather(
        *(student(v, n, options.moves, options.pause) for n, v in enumerate(visitors))
    )
    used = processor_seconds(process) - used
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


def processor_seconds(process):
    return sum(process.cpu_times()[:2])


def seconds(times):
    return "{:.2f} s, {:.2f} s".format(*np.percentile(times, [50, 95]))


async def work_after_closing(url, process):
    """The load on the server's workers while a heavy page is open, and after it has closed."""
    heavy = await LightVisitor().open(url + HEAVY + "&seed=1")
    shares = [await worker_load(process)]
    heavy.close()
    await asyncio.sleep(2)
    shares.append(await worker_load(process))
    return [("Workers' load with a heavy page open, then closed", "{:.0%}, {:.0%}".format(*shares))]


async def worker_load(process, seconds=2):
    """Leaves out the main thread, which is busy for a while with freeing closed pages."""

    def used():
        return sum(t.user_time + t.system_time for t in process.threads() if t.id != process.pid)

    before = used()
    await asyncio.sleep(seconds)
    return (used() - before) / seconds


async def memory(url, process, visits):
    sizes = []
    for visit in range(1, visits + 1):
        visitor = await LightVisitor().open(f"{url}?seed={10**6 + visit}")
        visitor.close()
        if visit % max(visits // 4, 1) == 0:
            await asyncio.sleep(FREEING)
            sizes.append((visit, process.memory_info().rss / 2**20))
    counts, megabytes = (
        ", ".join(f"{n:.0f}" for n in column) for column in zip(*sizes, strict=True)
    )
    return [(f"Memory after {counts} more visits", f"{megabytes} MB")]


async def measure(server, options):
    process = psutil.Process(server.process.pid)
    # Kernels are compiled before the class comes.
    for view in set(VIEWS):
        visitor = await LightVisitor().open(f"{server.url}?view={view}")
        await visitor.move("Seed", 999)
        visitor.close()
    rows = await lesson(server.url, process, options)
    rows += await work_after_closing(server.url, process)
    if options.visits:
        rows += await memory(server.url, process, options.visits)
    return [*rows, ("Tracebacks in the server's log", server.log().count("Traceback"))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("visitors", 100), ("moves", 10), ("pause", 5.0), ("visits", 200)):
        parser.add_argument(f"--{name}", type=type(default), default=default)
    parser.add_argument("--checkout")
    arguments = parser.parse_args()
    with OwnServer(["--budget", "600"], checkout=arguments.checkout) as running:
        print_table(("One server", "Measured"), asyncio.run(measure(running, arguments)))
        if "Traceback" in running.log():
            sys.exit(running.log()[running.log().index("Traceback") :][:4000])

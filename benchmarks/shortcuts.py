"""What a page costs the server with the patch of Bokeh, and without it.

python benchmarks/shortcuts.py [--pages 10]

A patch is kept only while it saves a tenth. The servers work at the same time, and on one core
where the system allows it, so that a change in the machine's speed reaches all alike.
"""

import argparse
import asyncio
import contextlib
import sys
from pathlib import Path

import numpy as np
from measure import one_core, print_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from browsing import OwnServer
from classroom import processor_seconds
from light_visitor import LightVisitor

LEFT_OUT = ((), ("remember_defaults",))
COMMAND = """
from mvqmc_explore.cli import main
from mvqmc_explore.dashboard.runtime import process

vars(process).update(dict.fromkeys({left_out}, lambda: None))
main()
"""


async def page_cost(server, pages):
    """The first two pages are not counted, since they fill caches."""
    visitors, used = [], []
    for _ in range(2 + pages):
        visitors.append(await LightVisitor().open(server.url))
        await visitors[-1].finish()
        used.append(processor_seconds(server))
    for visitor in visitors:
        visitor.close()
    return np.diff(used[1:]).mean()


async def page_costs(servers, pages):
    return await asyncio.gather(*(page_cost(server, pages) for server in servers))


def main(pages):
    servers = [OwnServer() for _ in LEFT_OUT]
    with one_core(), contextlib.ExitStack() as stack:
        for server, left_out in zip(servers, LEFT_OUT, strict=True):
            server.command[1:3] = ["-c", COMMAND.format(left_out=left_out)]
            stack.enter_context(server)
        costs = asyncio.run(page_costs(servers, pages))
    rows = [
        (", ".join(left_out) or "nothing", f"{cost:.2f} s", f"{1 - costs[0] / cost:.0%}")
        for left_out, cost in zip(LEFT_OUT, costs, strict=True)
    ]
    print_table(("Left out", "Processor time for a page", "It saves"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pages", type=int, default=10)
    main(**vars(parser.parse_args()))

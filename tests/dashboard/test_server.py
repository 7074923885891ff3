"""Several visitors on a real server, over its websocket protocol."""

import asyncio
import re

import pytest
from browsing import PATIENCE, Server
from light_visitor import LightVisitor
from tornado.httpclient import AsyncHTTPClient

from mvqmc_explore.dashboard import State

pytestmark = pytest.mark.slow

# The dashboard, with a second page whose title says how many visitors and requests are alive.
APP = """
import gc
import weakref

import panel as pn

from mvqmc_explore.dashboard import Explorer
from mvqmc_explore.dashboard.runtime.scheduler import shared_scheduler

alive = pn.state.cache.setdefault("alive", weakref.WeakSet())
if "census" in pn.state.session_args:
    gc.collect()
    pn.Spacer().servable(title=f"census {len(alive)} {shared_scheduler().unfinished}")
else:
    explorer = Explorer(budget=10_000)
    if explorer.state.seed:
        alive.update([explorer, explorer.state, explorer.view])
    explorer.servable()
"""
SMALL = "?particles=16&steps=4&replicates=4"
ENDLESS = "?particles=8192&steps=256&replicates=65536"


async def census(url):
    page = await AsyncHTTPClient().fetch(f"{url}?census=1", request_timeout=PATIENCE)
    return tuple(map(int, re.search(r"census (\d+) (\d+)", page.body.decode()).groups()))


async def until_all_is_freed(url):
    async with asyncio.timeout(PATIENCE):
        while await census(url) != (0, 0):
            await asyncio.sleep(0.5)


async def visit(url):
    (await LightVisitor().open(url + SMALL)).close()
    # Work that a visitor leaves half done is kept, paused, until the session expires.
    await until_all_is_freed(url)

    heavy = await LightVisitor().open(f"{url}{ENDLESS}&seed=1")
    light = await LightVisitor().open(f"{url}{SMALL}&seed=2")
    untouched = heavy.control("K")[1]["value"]
    await light.move("K", 1.5)
    await light.show_view("Points")
    assert State.from_link(light.link()).model.K == 1.5
    assert not light.errors()
    assert (heavy.status()[:2], heavy.control("K")[1]["value"]) == (["paths", "working"], untouched)
    assert await census(url) == (6, 1)

    heavy.close()
    light.close()
    await until_all_is_freed(url)


def test_a_heavy_visitor_holds_up_nobody_and_closed_pages_stop_and_are_freed(tmp_path):
    app = tmp_path / "counted.py"
    app.write_text(APP)
    flags = ("--unused-session-lifetime", "4000", "--check-unused-sessions", "500")
    with Server(app, flags) as server:
        asyncio.run(visit(server.url))
        assert "Traceback" not in server.log()

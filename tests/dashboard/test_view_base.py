"""What every view inherits, on the example in the docstring of views/base.py."""

import asyncio
import gc
import re
import textwrap
import weakref
from functools import partial

import numpy as np
import pandas as pd
import panel_material_ui as pmui
import param
import pytest

import mvqmc_explore as mv
from mvqmc_explore.dashboard import State, widgets
from mvqmc_explore.dashboard.runtime.scheduler import Scheduler
from mvqmc_explore.dashboard.views import base
from mvqmc_explore.estimators.cost import replicate_seconds
from mvqmc_explore.plots.style import IID_COLOUR, PINNED_COLOURS, QMC_COLOUR, hv
from mvqmc_explore.support.work import in_slices

EXAMPLE = {"View": base.View, "Request": base.Request, "row": widgets.row, "column": widgets.column}
EXAMPLE |= {"param": param, "pmui": pmui, "partial": partial, "hv": hv, "pd": pd}
EXAMPLE |= {"replicate_seconds": replicate_seconds, "in_slices": in_slices}
EXAMPLE |= {"single_level": mv.single_level}
exec(textwrap.dedent(re.search(r"(?ms)^ +class .*?(?=^A change)", base.__doc__)[0]), EXAMPLE)
SpreadView = EXAMPLE["SpreadView"]
ENDLESS = {"particles": 2**12, "steps": 2**8, "replicates": 2**16}


@pytest.fixture
def scheduler():
    made = Scheduler(workers=1, budget=1e4)
    yield made
    made.close()


def drawn(view):
    return view.plots[0].scene.layers[0]


def test_a_view_draws_the_numbers_of_the_public_interface_and_follows_the_state(scheduler):
    state = State(particles=16, replicates=4)
    view = SpreadView(state, scheduler=scheduler)
    for seed in (0, 5):
        state.seed = seed
        view.wait()
        expected = mv.single_level(mv.Kuramoto(), mv.Lattice(), 16, state.steps, 4, seed).samples
        assert np.array_equal(drawn(view).y, expected)


def test_an_option_redraws_without_computing_and_lives_in_the_state(scheduler):
    view = SpreadView(State(particles=16), scheduler=scheduler, size=3)
    result = view.wait()
    assert view.state.options == {"spread": {"size": 3}}
    view.state.options = {"spread": {"size": 9}}
    assert view.wait() is result
    assert drawn(view).size == 9
    view.state.options = {}
    assert view.size == 6


def test_bad_options_are_named_and_the_rest_apply(scheduler):
    state = State(options={"spread": {"size": 99, "sise": 1}})
    assert SpreadView(state, scheduler=scheduler).size == 6
    assert "size cannot be 99" in state.notice
    assert "Did you mean 'size'?" in state.notice
    assert state.options == {}
    with pytest.raises(ValueError, match="Did you mean 'size'"):
        SpreadView(sise=1)


def test_an_error_leaves_the_last_good_plot_and_clears_with_its_cause(scheduler):
    view = SpreadView(State(particles=16), scheduler=scheduler)
    view.wait()
    scene = view.plots[0].scene
    view.state.param.update(particles=2**20, steps=2**14, replicates=2**16)
    with pytest.raises(ValueError, match=r"about .* days.* fewer particles, steps or replicates,"):
        view.wait()
    assert view.plots[0].scene is scene
    view.state.param.update(particles=32, steps=4, replicates=4)
    assert len(view.wait().samples) == 4
    assert not view.error


def test_after_a_failure_the_old_plot_fades_under_its_own_hint(scheduler):
    class Hinting(SpreadView):
        @property
        def hint(self):
            return f"Dots of size {self.size}."

        def request(self):
            request = super().request()
            if self.size == 2:
                raise ValueError("Refused at once.")
            if self.size == 3:
                return base.Request("fails", 0, lambda: [float("later")])
            return request

    view = Hinting(State(particles=16), scheduler=scheduler)
    view.wait()
    for size, message in ((2, "at once"), (3, "later")):
        view.size = size
        with pytest.raises(ValueError, match=message):
            view.wait()
        assert (view._hint.text, drawn(view).size) == ("Dots of size 6.", 6)
        assert float(view.plots[0].model.styles["opacity"]) < 0.5
    view.size = 4
    view.wait()
    assert (view._hint.text, drawn(view).size) == ("Dots of size 4.", 4)
    assert view.plots[0].model.styles["opacity"] == "1"


def test_only_a_shown_view_computes_and_a_change_cancels_stale_work(scheduler):
    view = SpreadView(State(**ENDLESS), scheduler=scheduler)
    assert scheduler.unfinished == 0
    view.__panel__()
    assert scheduler.unfinished == 1
    view.state.param.update(particles=16, steps=4, replicates=4)
    view.wait()
    assert scheduler.unfinished == 0
    view.set_shown(False)
    view.state.param.update(ENDLESS)
    assert scheduler.unfinished == 0


def test_a_closed_view_stops_its_work_and_is_freed_while_its_state_lives(scheduler):
    state = State(**ENDLESS)
    view = SpreadView(state, scheduler=scheduler)
    view.__panel__()
    reference = weakref.ref(view)
    view.close()
    assert scheduler.unfinished == 0
    del view
    scheduler.close()
    gc.collect()
    assert reference() is None


def test_on_an_event_loop_results_arrive_by_themselves_and_changes_are_merged(scheduler):
    seeds = []

    class Recording(SpreadView):
        def request(self):
            seeds.append(self.state.seed)
            return super().request()

    async def notebook():
        view = Recording(State(particles=16, steps=32, replicates=4), scheduler=scheduler)
        view.__panel__()
        for seed in range(1, 20):
            view.state.seed = seed
        while view.result is None or view.result.progress < 1:
            await asyncio.sleep(0.005)
        return drawn(view).y

    expected = mv.single_level(mv.Kuramoto(), mv.Lattice(), 16, 32, 4, 19).samples
    assert np.array_equal(asyncio.run(asyncio.wait_for(notebook(), 120)), expected)
    assert seeds == [0, 19]


def test_five_set_ups_lie_over_iid_points_each_with_its_own_name_and_colour():
    state = State()
    for vector in ([1, 3], [1, 5], [1, 7], [1, 9]):
        state.pin()
        with pytest.raises(ValueError, match="pinned already"):
            state.pin()
        assert len(state.compared()) == len(state.pinned) + 1
        state.sampler = mv.Lattice(vector=vector)
    with pytest.raises(ValueError, match="At most 4"):
        state.pin()
    compared = state.compared()
    assert [each.colour for each in compared] == [IID_COLOUR, QMC_COLOUR, *PINNED_COLOURS]
    assert len({each.label for each in compared}) == 6
    assert State().pinned == []

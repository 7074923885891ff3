import base64
import json
import random
import zlib
from urllib.parse import quote

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.dashboard import State
from mvqmc_explore.dashboard.explorer import VIEWS
from mvqmc_explore.dashboard.runtime.scheduler import Scheduler
from mvqmc_explore.dashboard.views.options import option_names
from mvqmc_explore.support import limits

VERSION_1 = (
    "https://example.org/explorer?v=1&view=levels&particles=512&steps=16&levels=4&replicates=96"
    "&seed=7&model=%7B%22preset%22:%22kuramoto%22,%22constants%22:%7B%22K%22:1.5%7D%7D"
    "&sampler=%7B%22kind%22:%22lattice%22,%22vector%22:%5B1,75,23%5D,%22tent%22:false,"
    "%22construction%22:%22bridge%22%7D&pinned=%5B%7B%22kind%22:%22sobol%22%7D%5D"
    "&options=%7B%22points%22:%7B%22up%22:3%7D%7D&theme=dark&present=1"
)
VERSION_1_PACKED = "#v=1&z=eJwrszVUK0gsKslMzkkttjU2UitOTU2xNQUAXnsHrQ"


def described(state):
    values = state.param.values()
    del values["name"]
    return values | {
        "model": state.model.to_dict(),
        "sampler": state.sampler.to_dict(),
        "pinned": [sampler.to_dict() for sampler in state.pinned],
    }


def packed(query):
    return "#v=1&z=" + base64.urlsafe_b64encode(zlib.compress(query)).decode()


def rich_state():
    model = mv.Model(
        drift="a*E[y - x] + σ*ν^2 − 0.1",
        diffusion="σ",
        random={"ν": "uniform(0, 1)"},
        constants={"a": 0.1 + 0.2, "σ": 1e-3},
        observable="x > 0.5",
    )
    return State(
        model=model,
        sampler=mv.Lattice(vector=[1, 75, 23], tent=False, origin="a&b=#?%+.txt"),
        pinned=[mv.Sobol(construction="pca"), mv.Lattice(korobov=75)],
        **{"particles": 64, "steps": 1, "levels": 3, "replicates": 5, "seed": 2**32 - 1},
        **{"view": "study", "options": {"study": {"text": "02"}}, "dark": True, "presenting": True},
    )


def test_a_link_holds_the_whole_state_and_gives_the_same_numbers():
    state = rich_state()
    opened = State.from_link(state.to_link())
    assert described(opened) == described(state)
    ours, theirs = (
        mv.single_level(s.model, s.sampler, s.particles, s.steps, s.replicates, s.seed).samples
        for s in (state, opened)
    )
    assert np.array_equal(ours, theirs)


def test_a_version_1_link_still_opens():
    assert described(State.from_link(VERSION_1)) == described(
        State(
            model=mv.Kuramoto(K=1.5),
            sampler=mv.Lattice(vector=[1, 75, 23], tent=False),
            pinned=[mv.Sobol()],
            **{"particles": 512, "steps": 16, "levels": 4, "replicates": 96, "seed": 7},
            **{"view": "levels", "options": {"points": {"up": 3}}},
            **{"dark": True, "presenting": True},
        )
    )
    state = State.from_link(VERSION_1_PACKED)
    assert (state.particles, state.seed, state.notice) == (32, 5, "")


def test_five_of_the_longest_vectors_travel_in_the_fragment():
    vectors = np.random.default_rng(0).integers(0, 2**31, (5, limits.MAX_DIMENSION)) | 1
    sampler, *pinned = (mv.Lattice(vector=vector) for vector in vectors)
    state = State(sampler=sampler, pinned=pinned)
    link = state.to_link()
    assert link.startswith("#v=1&z=")
    assert described(State.from_link(link)) == described(state)
    assert "cut off" in State.from_link(link[:-40]).notice


@pytest.mark.parametrize(
    ("field", "said"),
    [
        ("particles=many", "whole number"),
        ("particles=99999999", "at most 1,048,576"),
        ("partcles=64", "Did you mean 'particles'?"),
        ("view=level", "Did you mean 'levels'?"),
        ('model={"drift":"__import__(1)"}', "model"),
        ('model={"preset":"kuramot"}', "Did you mean 'kuramoto'?"),
        ("model=[1]", "not the dict"),
        ("sampler={", "not valid JSON"),
        ('options={"paths":{"a":NaN}}', "not valid JSON"),
        ('options={"paths":{"a":"\\ud800"}}', "not valid JSON"),
        ("options=" + "[" * 5000, "not valid JSON"),
        ('options={"nowhere":{}}', "no view"),
        ("lesson=none", "lesson"),
        ("v=3", "another version"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_value_is_reported_and_the_rest_applies(field, said):
    state = State.from_link(f"?seed=3&{field}&steps=8")
    assert said in state.notice
    assert described(state) == described(State(seed=3, steps=8, notice=state.notice))


def test_one_bad_constant_or_pin_does_not_lose_the_others():
    model = {"preset": "kuramoto", "horizon": 2, "constants": {"sigma": "much", "K": 2}}
    pinned = [{"kind": "dice"}, {"kind": "sobol"}]
    state = State.from_link(f"?model={json.dumps(model)}&pinned={json.dumps(pinned)}")
    assert state.model.to_dict() == mv.Kuramoto(K=2, horizon=2).to_dict()
    assert [type(sampler) for sampler in state.pinned] == [mv.Sobol]
    assert "sigma" in state.notice
    assert "dice" in state.notice


def test_a_link_that_would_unpack_to_a_huge_text_is_refused():
    state = State.from_link(packed(b"seed=3&model=" + b"0" * 2**25))
    assert "longer than" in state.notice
    assert state.seed == 0


def damaged(text, rng):
    letters = list(text)
    for _ in range(rng.randint(1, 4)):
        place = rng.randrange(len(letters))
        junk = rng.choice(["", *'&=%#?"{}[],:-0e\\\0é', "%22", "%ff", "1e999", "9" * 30, "null"])
        letters[place : place + rng.randint(0, 3)] = [junk]
    return "".join(letters)


def mistyped(data, rng):
    if isinstance(data, dict) and data and rng.random() < 0.85:
        key = rng.choice([*data, *data, "name", "self", "constants", "sizes", "random"])
        return data | {key: mistyped(data.get(key), rng)}
    return rng.choice(
        [None, True, -1, 0.5, 10**400, 1e308, "", "x", [], [[]], [None], {}, {"": {}}]
    )


def test_damaged_links_open_in_a_state_that_can_be_linked_again():
    rng, state = random.Random(0), rich_state()
    links = [damaged(link, rng) for link in (state.to_link(), VERSION_1) for _ in range(80)]
    links += [damaged(packed(state.to_link()[1:].encode()), rng) for _ in range(30)]
    for name in ("model", "sampler"):
        for source in (state, State(model=mv.Kuramoto(K=2))):
            data = getattr(source, name).to_dict()
            links += [f"?{name}={quote(json.dumps(mistyped(data, rng)))}" for _ in range(40)]
    reported = 0
    for link in links:
        opened = State.from_link(link)
        reported += bool(opened.notice.encode())
        again = State.from_link(opened.to_link())
        assert described(again) == described(opened) | {"notice": ""}, link
    assert reported > len(links) / 2


@pytest.mark.parametrize("name", VIEWS)
def test_any_option_from_a_link_is_used_or_refused_in_words(name):
    # No request fits this budget, so that each is checked and none is run.
    view = VIEWS[name](State(), scheduler=Scheduler(budget=1e-300))
    view.__panel__()
    junk = [None, True, 4.0, -1, 10**400, 1e308, "", "<b>", [], [1, 2], [[]], {}, {"a": None}]
    for option in option_names(view):
        for value in junk:
            view.state.options = {name: {option: value}}
            assert "should not have" not in view.error, (option, value)
            json.dumps(view.state.options, allow_nan=False)
    view.close()

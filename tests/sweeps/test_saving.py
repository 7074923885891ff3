"""Any model, sampler, study and state is the same after saving, down to the order of its tables."""

import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvqmc_explore as mv
from mvqmc_explore.dashboard import State
from mvqmc_explore.dashboard.choices import MAX_PINNED, SIZES, VIEW_NAMES
from mvqmc_explore.dashboard.views.study.setup import build_study, opening_study
from mvqmc_explore.models.model import PRESETS
from mvqmc_explore.sweeps.results import Results
from mvqmc_explore.sweeps.toml_text import write_toml

seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)
numbers = st.floats(-1e30, 1e30)
positive = st.floats(1e-3, 10)
words = st.text(max_size=12) | st.sampled_from(["[\n  1,\n]", '"""', "a\r\nb\\", "\u2028\x7f"])
LAWS = ["uniform(0, 1)", "normal(0, 2)", "u^2"]


@st.composite
def models(draw):
    if draw(st.booleans()):
        model = draw(st.sampled_from(list(PRESETS.values())))()
        observable = model.components[0] + draw(st.sampled_from(["", " > 0"]))
        changes = {"horizon": draw(positive), "observable": observable}
        kept = draw(st.sets(st.sampled_from(sorted(changes))))
        return model.replace(**{name: changes[name] for name in kept})
    names = draw(st.permutations(["z", "a", "λ", "K", "b_2"]))
    split = draw(st.integers(0, 3))
    return mv.Model(
        drift=" + ".join(names) + " − E[y]",
        initial=draw(st.sampled_from(LAWS)),
        random={name: draw(st.sampled_from(LAWS)) for name in names[:split]},
        constants={name: draw(numbers) for name in names[split:]},
        horizon=draw(positive),
    )


vectors = st.lists(st.integers(0, 2**63 - 1), min_size=12, max_size=40)
recipes = st.one_of(
    st.just({}),
    st.fixed_dictionaries({"korobov": st.integers(1, 2**20)}),
    st.fixed_dictionaries({"random_seed": st.integers(0, 2**63 - 1)}),
    st.fixed_dictionaries(
        {"vector": vectors}, optional={"origin": words, "sizes": st.just((2, 64))}
    ),
)
constructions = st.sampled_from(["bridge", "increments", "pca"])
samplers = st.one_of(
    st.builds(lambda recipe, **more: mv.Lattice(**recipe, **more), recipes,
              tent=st.booleans(), construction=constructions),
    *(st.builds(kind, construction=constructions) for kind in (mv.IID, mv.Sobol, mv.Halton)),
)  # fmt: skip


@st.composite
def studies(draw):
    model = draw(models())
    axes = dict.fromkeys(model.constants, positive if model.slug else numbers)
    axes = {n: s for n, s in axes.items() if not any(model.param[n].bounds or ())}
    axes |= {"horizon": positive, "sampler": samplers}
    chosen = {"seed": draw(st.integers(0, 2**63 - 1)), "shared": draw(st.booleans())}
    axes |= {"particles": st.sampled_from([4, 16]), "replicates": st.integers(2, 9)}
    chosen |= {"steps": 2, "gain": draw(st.booleans())}
    names = draw(st.permutations(list(axes)))[: draw(st.integers(1, 4))]
    grid = {name: draw(st.lists(axes[name], min_size=1, max_size=3)) for name in names}
    return mv.Study(model, grid, draw(samplers), title=draw(words), **chosen)


def described(sampler):
    return type(sampler), sampler.label, sampler.to_dict(), sampler.points(4, 3).tolist()


def cases(study):
    """What the numbers and the table depend on, taken from the objects instead of their data."""
    ends = (study.case(index) for index in (0, len(study) // 2, len(study) - 1))
    found = [(case.equation(), described(case.sampler), case.settings) for case in ends]
    return found, list(study.labels().items())


@seeded
@given(studies())
@pytest.mark.filterwarnings("ignore")
def test_any_study_survives_its_file_its_results_and_the_dashboard(study):
    results = Results(study, {len(study) - 1: {"value": 0.1, "std_error": 5e-324}})
    lines = results.to_bytes().splitlines()
    resorted = "\n".join(json.dumps(json.loads(line), sort_keys=True) for line in lines)
    changes, options = opening_study(study)
    shown = State.from_link(State(**changes, options={"study": options}).to_link())
    copies = [
        mv.Study.from_toml(study.to_toml()),
        Results.from_bytes(results.to_bytes()).study,
        build_study(shown, shown.options["study"]),
    ]
    for copy in copies:
        assert (cases(copy), copy.title) == (cases(study), study.title)
    assert copies[0].to_toml() == study.to_toml()
    assert Results.from_bytes(resorted.encode()).table.equals(results.table)


@seeded
@given(
    st.fixed_dictionaries(
        {"model": models(), "sampler": samplers},
        optional={
            **{name: st.integers(*State.param[name].bounds) for name in SIZES},
            "pinned": st.lists(samplers, max_size=MAX_PINNED),
            "view": st.sampled_from(VIEW_NAMES),
            "options": st.dictionaries(
                st.sampled_from(VIEW_NAMES), st.dictionaries(words, words | numbers, max_size=2)
            ),
            "dark": st.booleans(),
            "presenting": st.booleans(),
        },
    )
)
@pytest.mark.filterwarnings("ignore")
def test_any_state_survives_its_link(chosen):
    def contents(state):
        plain = [*SIZES, "view", "options", "dark", "presenting", "notice"]
        points = [described(sampler) for sampler in (state.sampler, *state.pinned)]
        return state.model.equation(), state.model.title, points, [getattr(state, n) for n in plain]

    state = State(**chosen)
    assert contents(State.from_link(state.to_link())) == contents(state)


plain_data = st.recursive(
    words | numbers | st.booleans() | st.integers(-(2**63), 2**63 - 1),
    lambda parts: st.lists(parts, max_size=6) | st.dictionaries(words, parts, max_size=4),
)


@seeded
@given(st.dictionaries(words, plain_data, max_size=4))
def test_any_tables_keep_their_order_in_toml(data):
    assert json.dumps(tomllib.loads(write_toml(data))) == json.dumps(data)


def test_a_study_that_sweeps_samplers_first_accepts_its_own_results(tmp_path):
    grid = {"sampler": [mv.IID(), mv.Lattice(vector=[1, 75, 23, 57, 31, 101])], "K": [0, 1]}
    study = mv.Study(mv.Kuramoto(), grid, steps=4, shared=False)
    table, reopened = study.run(tmp_path / "results.jsonl"), mv.Study.from_toml(study.to_toml())
    assert reopened.run().equals(table)
    assert reopened.run(tmp_path / "results.jsonl").equals(table)


def test_a_study_to_a_tolerance_keeps_its_settings():
    study = mv.Study(mv.Kuramoto(), {"tol": [1e-7, 0.1]}, method="single", max_seconds=0.3)
    assert cases(mv.Study.from_toml(study.to_toml())) == cases(study)


def test_a_study_that_would_not_reopen_is_not_saved(monkeypatch):
    class Reversed(mv.Lattice):
        def source(self, particles, dimension):
            return mv.Lattice(self.vector[:dimension][::-1]).source(particles, dimension)

    with pytest.raises(ValueError, match="cannot hold the code of Reversed"):
        mv.Study(mv.Kuramoto(), {"K": [0]}, Reversed()).to_toml()
    monkeypatch.setattr("mvqmc_explore.sweeps.study_file.MAX_FILE_BYTES", 1000)
    with pytest.raises(ValueError, match="could not be opened again"):
        mv.Study(mv.Kuramoto(), {"K": range(1000)}).to_toml()

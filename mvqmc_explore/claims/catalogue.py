"""The paper's claims: what each says, which trials measure it, and by which rule it is judged.

The paper is Ben Rached, Haji-Ali, Tempone and Wilkosz, arXiv:2409.09821.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from .complexity import multilevel_plans, single_level_plans, work_curve
from .trials import COARSEST_PARTICLES, COARSEST_STEPS, Curves
from .verdicts import (
    Finding,
    Slope,
    observed,
    same_law,
    steeper_than_rival,
    survives_extrapolation,
    vanishes,
)

Rule = Callable[[Finding], Finding]
# From the curves of a claim's trials, in their order.
Reading = Callable[[Sequence[Curves]], Finding]

SETUPS = {"iid": "i.i.d. points", "paper": "paper's recipe", "default": "default"}


@dataclass(frozen=True)
class Claim:
    """One row of the table. A set-up without a rule is measured for comparison only.

    `about` is the set-up that the paper means, so its verdict is the verdict on the paper.
    """

    key: str
    statement: str
    where: str
    method: str
    trials: tuple[str, ...]
    read: Reading
    rules: Mapping[str, Rule]
    # What varies: "P", "N", "level" or "TOL". Guides show the `slopes`.
    varied: str
    quantity: str
    slopes: tuple[float, ...]
    about: str = "paper"
    setups: tuple[str, ...] = tuple(SETUPS)
    # What the curve and its rival are called, in a row that has both.
    names: tuple[str, str] = ("", "")
    # Whether the claim bounds the quantity by the squared star discrepancy.
    bounded: bool = False


def _curve(name: str, rival: str = "") -> Reading:
    return lambda found: replace(
        observed(found[0][name]), rival=found[-1][rival] if rival else None
    )


def _squared_error(found: Sequence[Curves]) -> Finding:
    curve = found[0]["error"]
    points = tuple(
        replace(
            point,
            value=point.value**2,
            std_error=2 * point.value * point.std_error,
            low=point.low**2,
            high=point.high**2,
            floor=point.floor**2,
        )
        for point in curve.measurements
    )
    return observed(replace(curve, measurements=points))


def _distances(found: Sequence[Curves]) -> Finding:
    return Finding("", curve=found[0]["halves"], rival=found[0]["control"])


def _complexity(found: Sequence[Curves], scheme: str = "plain") -> Finding:
    in_particles, in_steps, sampled = found
    variance = sampled["variance"]
    make_plans: Callable = single_level_plans
    if "work" in sampled:
        sizes = [(COARSEST_PARTICLES * size, COARSEST_STEPS * size) for size in variance.sizes]
        make_plans = partial(multilevel_plans, sizes=sizes, works=sampled["work"].values)
    return observed(*work_curve(make_plans, in_particles["difference"], in_steps[scheme], variance))


def _lattices(rule: Rule, iid: Rule | None = None) -> dict[str, Rule]:
    """The rule for both lattices, and one for i.i.d. points where the paper states their rate."""
    return {"paper": rule, "default": rule} | ({"iid": iid} if iid else {})


def _extrapolation() -> list[Claim]:
    method = (
        "The Ornstein–Uhlenbeck second moment from 2 I(2P) − I(P), where I(P) uses P particles. "
    )
    row = partial(Claim, where="Section 2.1", varied="P", slopes=(-1,), about="iid")
    return [
        row(
            key="extrapolation-variance",
            statement="Extrapolating in P leaves the variance at P⁻¹",
            method=method + "The claim is about i.i.d. particles.",
            trials=("extrapolated-variance",),
            read=_curve("variance"),
            rules={"iid": Slope(-1, "exactly")},
            quantity="variance of 2 I(2P) − I(P)",
        ),
        row(
            key="extrapolation-bias",
            statement="Extrapolating in P leaves the error at P⁻¹",
            method=method + "The bias is taken against the exact limit of the Euler scheme. The "
            "claim is about i.i.d. particles, whose bias here is exactly a constant over P.",
            trials=("extrapolated-bias",),
            read=_curve("extrapolated", "plain"),
            rules={"iid": survives_extrapolation},
            quantity="bias",
            names=("extrapolated", "plain"),
        ),
    ]


def _mean_field_ode() -> list[Claim]:
    shared = (
        " Over all shifts, the star discrepancy Δ* of P lattice points on a line is 1/P. The "
        "mean-field ODE starts from sin(2πu), which is smooth and periodic."
    )
    return [
        Claim(
            key=f"ode-{key}",
            statement=f"Mean-field ODE: {quantity} ≲ Δ*²",
            where=where,
            method=method + shared,
            trials=(f"ode-{key}",),
            read=read,
            rules=_lattices(Slope(-2)),
            varied="P",
            quantity=quantity,
            slopes=(),
            bounded=True,
        )
        for key, quantity, where, method, read in (
            ("strong", "squared strong error", "Theorem 3", _STRONG, _squared_error),
            ("weak", "weak error", "Theorem 5", _WEAK, _curve("difference")),
            ("variance", "variance", "Theorem 6", _VARIANCE, _curve("variance")),
        )
    ]


def _in_particles(key: str, model: str, section: str) -> list[Claim]:
    return [
        Claim(
            key=f"{key}-{kind}",
            statement=f"{model}: {quantity} ≲ P⁻²",
            where=f"Conjecture {conjecture}, section {section}",
            method=method + " For i.i.d. points the paper states P⁻¹.",
            trials=(f"{key}-{kind}",),
            read=_curve(curve),
            rules=_lattices(Slope(-2), iid=Slope(-1)),
            varied="P",
            quantity=quantity,
            slopes=(-1, -2),
        )
        for kind, quantity, conjecture, method, curve in (
            ("variance", "variance", 3, _VARIANCE, "variance"),
            ("weak", "weak error", 2, _WEAK, "difference"),
        )
    ]


def _complexities() -> list[Claim]:
    single = ("kuramoto-weak", "euler", "kuramoto-variance")
    plain = ("kuramoto-weak", "euler", "plain-levels")
    extrapolated = ("kuramoto-weak", "richardson", "levels")
    rows = (
        ("MC", "⁴", -4, "Section 1", "iid", single, "One level of plain Euler steps."),
        ("MLMC", "³", -3, "Section 1", "iid", plain, "Antithetic levels of plain Euler steps."),
        ("QMC", "³", -3, "Theorem 7", "paper", single, "One level of plain Euler steps."),
        ("MLQMC", "²", -2, "Corollary 1", "paper", extrapolated, "Levels extrapolated in time."),
    )
    return [
        Claim(
            key=f"{name.lower()}-work",
            statement=f"{name}: work ≲ TOL⁻{power}",
            where=where,
            method=f"{scheme} {_LEAST_WORK}",
            trials=needs,
            read=partial(_complexity, scheme="extrapolated" if needs is extrapolated else "plain"),
            rules=dict.fromkeys(
                ("iid",) if about == "iid" else ("paper", "default"), Slope(slope, "at least")
            ),
            varied="TOL",
            quantity="least work (kernel evaluations)",
            slopes=(slope,),
            about=about,
        )
        for name, power, slope, where, about, needs, scheme in rows
    ]


_VARIANCE = "The variance of one replicate."
_WEAK = "The mean of one system less its two halves, which is bias(P) − bias(P/2)."
_STRONG = "The distance between each particle and a mean-field particle with the same inputs."
_LEAST_WORK = (
    "The least pairwise work at which Kuramoto's bias and 1.96 standard errors stay within TOL, "
    "computed from the measured variances and the fitted biases. These are not runs to a tolerance."
)

CLAIMS: tuple[Claim, ...] = (
    *_extrapolation(),
    Claim(
        key="bridge",
        statement="The bridge beats plain increments",
        where="Section 2.2",
        method="Kuramoto's variance with each path construction. The claim holds if the slope "
        "with the bridge is the steeper, by more than the 95% interval of the difference.",
        trials=("kuramoto-variance", "increments"),
        read=_curve("variance", "variance"),
        rules=_lattices(steeper_than_rival),
        varied="P",
        quantity="variance",
        slopes=(),
        names=("bridge", "increments"),
    ),
    Claim(
        key="limit",
        statement="The estimate tends to the true value",
        where="Theorem 1",
        method="Kuramoto's error against the Fokker–Planck reference, less the bias of the time "
        "steps. Differences between sizes, as in the rows on weak error, cannot see a wrong limit.",
        trials=("limit",),
        read=_curve("error"),
        rules=_lattices(vanishes, iid=vanishes),
        varied="P",
        quantity="error against the reference",
        slopes=(),
    ),
    *_mean_field_ode(),
    Claim(
        key="split",
        statement="Even and odd points each have the law of the half-size lattice",
        where="Lemma 6, Remark 4",
        method="Kuramoto estimates from the even points alone and from the odd points alone, each "
        "against independent estimates from the lattice of P/2 points, by a Kolmogorov–Smirnov "
        "test. The first half of the points is the control, which must fail. This is no rate.",
        trials=("split",),
        read=_distances,
        rules=_lattices(same_law),
        varied="P",
        quantity="distance between the laws",
        slopes=(),
        setups=("paper", "default"),
        names=("even or odd", "first half"),
    ),
    Claim(
        key="euler",
        statement="Euler's weak error ≲ N⁻¹",
        where="Conjecture 1",
        method="Kuramoto with N steps less 2N steps on the same paths: bias(N) − bias(2N).",
        trials=("euler",),
        read=_curve("plain"),
        rules=_lattices(Slope(-1), iid=Slope(-1)),
        varied="N",
        quantity="weak error",
        slopes=(-1,),
    ),
    Claim(
        key="euler-extrapolated",
        statement="Extrapolated in time, the weak error ≲ N⁻²",
        where="Sections 4 and 5.2",
        method="Kuramoto's bias(N) − bias(2N) for the scheme 2 G(2N) − G(N), on the same paths.",
        trials=("richardson",),
        read=_curve("extrapolated"),
        rules=_lattices(Slope(-2)),
        varied="N",
        quantity="weak error",
        slopes=(-2,),
    ),
    *_in_particles("ou", "Ornstein–Uhlenbeck", "6.2"),
    *_in_particles("kuramoto", "Kuramoto", "6.3"),
    Claim(
        key="kuramoto-strong",
        statement="Kuramoto: strong error ≲ P⁻¹",
        where="Section 5.1",
        method=_STRONG + " For i.i.d. points the paper states the slope −1/2.",
        trials=("kuramoto-strong",),
        read=_curve("error"),
        rules=_lattices(Slope(-1), iid=Slope(-0.5)),
        varied="P",
        quantity="strong error (root mean square)",
        slopes=(-0.5, -1),
    ),
    Claim(
        key="level-variance",
        statement="Level variance ≲ 2^(−4ℓ)",
        where="Conjecture 4, section 6.4",
        method="The variance of Kuramoto's antithetic, extrapolated correction, from level 1 on. "
        "The slope is that of log₂ against ℓ. Section 6.4 prints the exponent without its minus.",
        trials=("levels",),
        read=_curve("variance"),
        rules=_lattices(Slope(-4)),
        varied="level",
        quantity="variance of the correction",
        slopes=(-2, -4),
    ),
    Claim(
        key="level-work",
        statement="Level work ≲ 2^(3ℓ), printed as 2^(−3ℓ)",
        where="Conjecture 5",
        method="The processor time of one replicate with a kernel that does not separate "
        "(opinions), so the figures vary from run to run. Work cannot fall with the level: the "
        "claim is judged with its sign mended. Kuramoto's kernel separates, and costs less.",
        trials=("timing",),
        read=_curve("pairwise", "separated"),
        rules=_lattices(Slope(3)),
        varied="level",
        quantity="seconds for one replicate",
        slopes=(3,),
        names=("pairwise", "separated"),
    ),
    *_complexities(),
)

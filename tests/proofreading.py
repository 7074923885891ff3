"""Read a view as a visitor does, and list where its words contradict its numbers or the truth.

Words come from the page's HTML and numbers from the view's CSV tables. Slopes, intervals and
predictions are worked out here afresh, with none of the code that wrote the sentences.
"""

import functools
import html
import re
import warnings

import numpy as np
import panel as pn
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.dashboard import State
from mvqmc_explore.dashboard.explorer import VIEWS
from mvqmc_explore.dashboard.views.convergence_text import MENU
from mvqmc_explore.models.model import PRESETS
from mvqmc_explore.solver.schemes import valid_schemes

NUMBER = r"[−-]?\d[\d,]*(?:\.\d+)?(?:e[+−-]?\d+)?"
SCHEMES = {"Euler": "euler", "Milstein": "milstein", "Tamed Euler": "tamed"}
SIDEBAR = {"Particles P": "particles", "Steps N": "steps", "Replicates": "replicates"}
SIDEBAR["Levels"] = "levels"


def cases(slug):
    """(scheme, view, options) for every valid scheme, view and measure of a preset."""
    model = PRESETS[slug]()
    for scheme in valid_schemes(model.equation()):
        # The claims are about the paper's models, whatever is chosen.
        for view in [name for name in VIEWS if name not in ("claims", "convergence")]:
            if scheme == "euler" or "scheme" in VIEWS[view](State(model=model)).uses:
                yield scheme, view, {}
        for kind in MENU.values():
            is_repeat = kind.endswith("-schemes") and scheme != "euler"
            if not (is_repeat or (kind == "wasserstein" and len(model.components) > 1)):
                yield scheme, "convergence", {"kind": kind}


def proofread(state, name, **options):
    """The faults of a view, in sentences."""
    view = VIEWS[name](state, **options)
    try:
        result = view.wait(900)
    except ValueError as error:
        return [f"It fails: {error}"]
    finally:
        view.close()
    page = Page(view)
    checks = {
        "paths": paths_faults,
        "law": law_faults,
        "points": points_faults,
        "study": study_faults,
        "convergence": convergence_faults,
        "levels": levels_faults,
        "cost": cost_faults,
    }
    return [*common_faults(view, page), *checks[name](view, page, view.tables(result))]


class Page:
    def __init__(self, view):
        sources = [pane.object or "" for pane in view.__panel__().select(pn.pane.HTML)]
        paragraphs = [
            found
            for s in sources
            for found in re.findall(r'<p class="(\w+)".*?>(.*?)</p>', s, re.S)
        ]
        self.lines = [line for _, text in paragraphs for line in html.unescape(text).splitlines()]
        self.cautions = html.unescape("\n".join(t for kind, t in paragraphs if kind == "caution"))
        cells = [c for s in sources for c in re.findall(r"<(?:td|caption)>(.*?)<", s)]
        self.cells = list(map(html.unescape, cells))
        self.text = "\n".join([*self.lines, *self.cells])

    def about(self, label):
        return " ".join(line for line in self.lines if line.startswith(f"{label}: "))


def number(text):
    return float(text.replace("−", "-").replace(",", "").replace("½", "0.5"))


@functools.cache
def truth_of(equation):
    """A value and its error. Without a reference: second-order steps, and a seed of its own."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found = mv.reference(equation)
        except mv.NoReference:
            found = mv.estimate(equation, tol=3e-5, seed=77, max_seconds=3)
    return found.value, found.error


def common_faults(view, page):
    if found := re.search(r"went wrong|\b(nan|inf|None)\b|\b1 (steps|particles|levels)", page.text):
        yield f"It prints {found[0]!r}."
    menus = {w.label: w for w in view.__panel__().select(pn.widgets.WidgetBase) if w.visible}
    for control in re.findall(r"raise (?:“(.+?)”|(Levels))", page.text):
        label = "".join(control)
        if label in SIDEBAR:
            is_usable = SIDEBAR[label] in view.uses
        else:
            is_usable = label in menus and menus[label].value < max(menus[label].values)
        if not is_usable:
            yield f"It advises to raise {label}, which cannot be done."
    if "max_seconds" in page.text or ("more steps" in page.text and view.slug == "cost"):
        yield "It advises a setting that has no control."


def paths_faults(view, page, tables):
    truth, unsure = truth_of(view.state.model.equation())
    for row in tables["estimates"].query("replicates > 0").itertuples():
        # The view's own stand-in for the truth has an error too.
        reach = stats.t.ppf(0.975, row.replicates - 1) * row.std_error + unsure + 1e-9
        reach += tables["estimates"].query("replicates == 0").error.sum()
        words = (row.points, "left" if row.Index == 0 else "right", "Both", "both")
        misses = [part for part in re.split(r"(?<=\.)\s(?=[A-Z])", page.text) if "miss" in part]
        is_said = any(word in sentence for sentence in misses for word in words)
        if abs(row.value - truth) > reach and not is_said:
            yield f"{row.points} gives {row.value:.6g} for {truth:.6g}, with no caution."


def law_faults(view, page, tables):
    model, density = view.state.model, tables["density"]
    said = re.search(rf"≤ ({NUMBER})\) = ({NUMBER}) ± ({NUMBER}) at t = ({NUMBER})", page.text)
    threshold, value, bound, time = map(number, said.groups())
    if (tables["probability"].source == "truth").any():
        truth = mv.true_law(model, [density.t[0]], 5e-6).cdf(threshold)[0]
        gap, claims_all = abs(value - truth), "includes the biases" in page.text
        # Both numbers are rounded, and the view's own truth has an error.
        if "agrees" in page.text and gap > 1.1 * bound + 1e-4:
            yield f"The truth is {truth:.6g}, and it says that {said[0]!r} agrees."
        if "misses" in page.text and (gap < 0.9 * bound or (claims_all and gap > 2 * bound)):
            yield f"The truth is {truth:.6g}, and {said[0]!r} is said to miss it."
    if not ("includes the biases" in page.text or "not for the bias" in page.text):
        yield "It does not say what its bound allows for."
    if abs(time / density.t[0] - 1) > 1e-3:
        yield f"The plot is at t = {density.t[0]}, and it says {said[0]!r}."
    for source, rows in density.groupby("source"):
        if not 0.9 < (mass := rows.density @ (rows.high - rows.low)) < 1.001:
            yield f"The density of {source} has the mass {mass:.3g} on show."
    if found := re.search(rf"by up to ({NUMBER}), .* by up to ({NUMBER})(.*)", page.text):
        rough, fine = density.error.abs().groupby(density.source, sort=False).max()[:2]
        word = "less" if rough >= 2 * fine else "more" if fine >= 2 * rough else "about as much"
        if not np.allclose([number(found[1]), number(found[2])], [rough, fine], rtol=0.051):
            yield f"The errors are {rough:.3g} and {fine:.3g}, and it says {found[0]!r}."
        if word not in found[3] and "may itself be off" not in found[3]:
            yield f"The errors are {rough:.3g} and {fine:.3g}, and it says {found[3]!r}."
    if "scatter" in tables:
        cells = [cell for cell in page.cells if re.match(r"\d|none seen", cell)]
        scatter = tables["scatter"].scatter
        for cell, own in zip(cells, scatter, strict=True):
            if gain := re.search(rf"({NUMBER})× (less|more)", cell):
                ratio = (scatter[0] / own) ** (1 if gain[2] == "less" else -1)
                if abs(number(gain[1]) / ratio - 1) > 0.051:
                    yield f"The table has a ratio of {ratio:.3g}, and it says {cell!r}."


def points_faults(view, page, tables):
    if found := re.search(rf"D\* is ({NUMBER}) times (smaller|larger)", page.text):
        iid, chosen = tables["worst-boxes"].discrepancy
        ratio = iid / chosen if found[2] == "smaller" else chosen / iid
        if abs(number(found[1]) / ratio - 1) > 0.051:
            yield f"The table has a ratio of {ratio:.3g}, and it says {found[0]!r}."


def study_faults(view, page, tables):
    if "error" not in tables["study"] and "bias" not in page.text:
        yield "Its bars hold no bias, and it does not say so."


def predicted_slope(view, label, quantity):
    model, kind = view.state.model, view.kind.removesuffix("-schemes")
    if kind not in ("time", "strong-time"):
        slope = -0.5 if kind in ("strong", "wasserstein") else -1
        return slope if label == "i.i.d." else 2 * slope
    scheme = view.state.scheme if kind == view.kind else SCHEMES.get(label, "second-order")
    noises = " ".join(
        model.diffusion.values() if isinstance(model.diffusion, dict) else [model.diffusion]
    )
    on_position = any(re.search(rf"\b{name}\b", noises) for name in model.components)
    if scheme == "second-order" and noises in ("", "0"):
        return -4
    if kind == "strong-time":
        return -0.5 if on_position and scheme in ("euler", "tamed") else -1
    plain = -2 if scheme == "second-order" else -1
    is_additive = not on_position and "E[" not in noises
    return plain if quantity == "plain" else -4 if plain == -2 and is_additive else plain - 1


def slope_faults(said, rows, size, theory):
    """`said` is a sentence about the `rows` of a table, for which theory predicts a slope."""
    fitted = rows[rows.status == "resolved"]
    found = re.search(rf"slope ({NUMBER}) ± ({NUMBER})", said)
    if not found:
        is_rounding = "falls to rounding" in said and abs(rows.value.iloc[-1]) < 1e-12
        if not said or (len(fitted) >= 3 and not is_rounding):
            yield f"{len(fitted)} sizes can be fitted, and it says {said!r}."
        return
    slope, margin = map(number, found.groups())
    heights = np.log(fitted.value.abs())
    if abs(np.polyfit(np.log(fitted[size]), heights, 1)[0] - slope) > 0.0051:
        yield f"The table has another slope than {said!r}."
    if (-np.diff(heights)).max() > np.log(1e4) and slope < theory - 2 and "steeper" not in said:
        yield f"A blow-up seems to be fitted: {said!r}."
    gap, half = slope - theory, theory / 2
    claims = {
        "as predicted": abs(gap) <= margin + 0.011 and margin < 0.31,
        "it grows": slope - margin > -0.011,
        "close to": abs(gap) < 0.16,
        "too uncertain": margin > 0.29,
        "steeper than the predicted": gap < -margin + 0.011,
        "steeper even": gap < -margin + 0.011,
        "shallower than the predicted": gap > margin - 0.011,
        "short of the best case": gap > 0 and slope + margin < half + 0.011,
        "not clearly steeper": slope + margin > half - 0.011,
        "shallower than the −": slope - margin > half - 0.011,
    }
    made = [words for words in claims if words in said]
    if len(made) != 1 or not claims[made[0]]:
        yield f"Theory predicts {theory}, and it says {said!r}."
    named = re.search(r"(?:predicted \(?|confirm |best case, )(−[\d½]+)", said)
    if named and number(named[1]) != theory:
        yield f"Theory predicts {theory}, not {named[1]}."


def convergence_faults(view, page, tables):
    table = tables[view.kind.removesuffix("-schemes")]
    size = "steps" if "time" in view.kind else "particles"
    main = table[table.quantity == table.quantity[0]]
    for (label, quantity), rows in table.groupby(["sampler", "quantity"]):
        is_extra = quantity == "extrapolated" and view.kind == "time"
        if quantity == table.quantity[0] or is_extra:
            lines = page.about(f"{label}, extrapolated" if is_extra else label)
            yield from slope_faults(lines, rows, size, predicted_slope(view, label, quantity))
        if (rows.status == "unstable").any() and "unstable" not in page.cautions:
            yield f"The unstable sizes of {label} are not named."
    gain = rf"At P = ({NUMBER}), “(.+)” has about ({NUMBER}) times (less|more)"
    if found := re.search(gain, page.text):
        values = main[main.particles == number(found[1])].set_index("sampler").value.abs()
        ratio = (values["i.i.d."] / values[found[2]]) ** (1 if found[4] == "less" else -1)
        if abs(number(found[3]) / ratio - 1) > 0.051:
            yield f"The table has a ratio of {ratio:.3g}, and it says {found[0]!r}."


def levels_faults(view, page, tables):
    truth, unsure = truth_of(view.state.model.equation())
    stand_in = view.result.reference.error if view.result.reference else 0
    for row in tables["equal work"].itertuples():
        said, gap = page.about(row.sampler), abs(row.value - truth)
        # Student's quantile lies between these two, however the replicates are shared out.
        widest = stats.t.ppf(0.975, min(tables["levels"].replicates.min(), 16) - 1) * row.std_error
        if gap > widest + unsure + 2 * stand_in + 1e-9:
            if f"{row.sampler}: " not in page.cautions or "agrees" in said or "misses" not in said:
                yield f"{row.sampler} gives {row.value:.6g} for {truth:.6g}, and it says {said!r}."
        elif gap < 1.96 * row.std_error - unsure and "misses" in said:
            yield f"{row.sampler} holds the truth, and it says {said!r}."
    for row in tables["estimates"].itertuples():
        (caption,) = (cell for cell in page.cells if cell.startswith(f"{row.sampler}: "))
        is_off = abs(row.value - truth) > 2.5 * row.std_error + unsure + 2 * stand_in + 1e-9
        if (is_off or abs(row.value) > 1e3) and not re.search("misses|not shown", caption):
            yield f"The truth is {truth:.6g}, and the table says {caption!r}."
        levels = tables["levels"].query("sampler == @row.sampler")
        if (levels.mean_status == "unstable").any() and "steps on level 0" not in page.cautions:
            yield f"The unstable levels of {row.sampler} are not named."
        fitted = levels.query("level > 0 and variance_status == 'resolved'")
        if len(fitted) >= 3:
            beta = -np.polyfit(fitted.level, np.log2(fitted.variance), 1)[0]
            gamma = np.polyfit(levels.level[1:], np.log2(levels.seconds[1:]), 1)[0]
            said = page.about(row.sampler)
            is_wrong = ("exceeds" in said and beta < gamma) or ("is below" in said and beta > gamma)
            if is_wrong or f"β = {beta:.2f}".replace("-", "−") not in said:
                yield f"β is {beta:.2f} and γ is {gamma:.2f}, and it says {said!r}."


def cost_faults(view, page, tables):
    table = tables["cost"]
    truth, unsure = truth_of(view.state.model.equation())
    run = table[~table.projected]
    # Each bound may fail one time in twenty, but not by far.
    for row in run[(run.value - truth).abs() > 2 * run.error + unsure].itertuples():
        yield f"{row.method} gives {row.value:.6g} ± {row.error:.2g} for {truth:.6g}."
    for cost, unit in (("pairwise", "kernel evaluations"), ("seconds", "seconds")):
        ends = table[(table.cost == cost) & (table.tol == view.tightest)].sort_values("work")
        (said,) = (line for line in page.lines if line.startswith(f"In {unit}, "))
        if len(ends) > 1 and not (
            f", {ends.method.iloc[0]} is cheapest" in said
            and ("projection" in said) == ends.projected[:2].any()
            and ("as predicted" not in said or ends.method.iloc[0] == "MLQMC")
        ):
            yield f"The order is {list(ends.method)}, and it says {said!r}."

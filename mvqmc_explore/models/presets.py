"""Ready-made models. A subclass of Model with a slug in this file joins every menu by itself."""

import param

from .model import PRESETS, Model


def _constant(
    default: float, slider: tuple[float, float], doc: str, least: float | None = None
) -> param.Number:
    return param.Number(default, bounds=(least, None), softbounds=slider, step=0.05, doc=doc)


def _noise(default: float, most: float = 1.5) -> param.Number:
    return _constant(default, (0, most), "Strength of the noise.", least=0)


class Kuramoto(Model):
    """Coupled oscillators. The default, K = -1, has the repelling sign of the paper's example."""

    slug = "kuramoto"
    title = "Kuramoto oscillators"
    story = (
        "Each oscillator turns at its own random speed ν. "
        "For K < 0 they repel; a large enough K > 0 pulls them into step."
    )
    phases = True
    drift = param.String("nu + K*E[sin(y - x)]")
    diffusion = param.String("sigma")
    initial = param.String("normal(0, sqrt(0.2))")
    random = param.Dict({"nu": "uniform(0, 1)"})
    observable = param.String("exp(-x^2/2)")
    K = _constant(-1.0, (-3, 3), "Coupling: positive synchronises, negative repels.")
    sigma = _noise(0.4)


class OrnsteinUhlenbeck(Model):
    """Linear attraction to the mean. The law stays normal, so everything has a closed form."""

    slug = "ornstein-uhlenbeck"
    title = "Ornstein–Uhlenbeck"
    story = (
        "Every particle is pulled towards the mean of all, while noise spreads them. "
        "The law stays normal, so the exact answer is known."
    )
    drift = param.String("kappa*E[y - x]")
    diffusion = param.String("sigma")
    observable = param.String("x^2")
    kappa = _constant(1.0, (0, 4), "Rate of the pull towards the mean.")
    sigma = _noise(0.5)


class MeanFieldODE(Model):
    """No noise, and an initial value that is a smooth periodic function of one uniform number."""

    slug = "mean-field-ode"
    title = "Mean-field ODE"
    story = (
        "Without noise, only the start is random, and it is a smooth periodic function of one "
        "uniform number. This is where a lattice is at its very best."
    )
    drift = param.String("a*cos(x) + K*E[sin(y - x)]")
    diffusion = param.String("0")
    initial = param.String("sin(2*pi*u)")
    observable = param.String("exp(-x^2/2)")
    a = _constant(1.0, (-2, 2), "Strength of the outer force.")
    K = _constant(-1.0, (-3, 3), "Coupling: positive attracts, negative repels.")


class DoubleWell(Model):
    """The Desai–Zwanzig model. For K = 1 its phase transition lies near sigma = 0.96."""

    slug = "double-well"
    title = "Double well (Desai–Zwanzig)"
    story = (
        "Particles choose between wells at −1 and +1, and follow the crowd. Over a long horizon, "
        "weak noise lets the crowd settle in one well; above σ ≈ 0.96 (for K = 1) it splits evenly."
    )
    drift = param.String("x - x^3 + K*E[y - x]")
    diffusion = param.String("sigma")
    initial = param.String("normal(0.2, 0.3)")
    horizon = param.Number(1.0, softbounds=(0.25, 10))
    K = _constant(1.0, (0, 3), "Strength of the pull towards the crowd.")
    sigma = _noise(0.5)


class Opinions(Model):
    """Bounded-confidence opinion dynamics, with a kernel that needs the sum over all pairs."""

    slug = "opinions"
    title = "Opinion clustering"
    story = (
        "People move towards opinions close to their own and ignore distant ones. "
        "Raise γ and the horizon, lower the noise, and consensus breaks into camps."
    )
    drift = param.String("K*E[(y - x)*exp(-gamma*(y - x)^2)]")
    diffusion = param.String("sigma")
    observable = param.String("x^2")
    K = _constant(2.0, (0, 8), "Strength of persuasion.")
    gamma = _constant(1.0, (0, 6), "How quickly trust fades with distance.", least=0)
    sigma = _noise(0.3, most=1)


class SystemicRisk(Model):
    """Banks that lend to each other. The observable, a probability of default, has a jump."""

    slug = "systemic-risk"
    title = "Systemic risk among banks"
    story = (
        "Banks with more reserves than average lend to those with less. Wanted is the share that "
        "ends below the default level D. This observable jumps, so lattices gain less."
    )
    drift = param.String("a*E[y - x]")
    diffusion = param.String("sigma")
    initial = param.String("normal(0, 0.3)")
    observable = param.String("x < D")
    a = _constant(1.0, (0, 5), "Rate of lending between banks.", least=0)
    sigma = _noise(1.0, most=2)
    D = _constant(-0.7, (-2, 0), "The log-reserve below which a bank is in default.")


class SpreadDiffusion(Model):
    """A diffusion that depends on the law: the noise grows with the particles' variance."""

    slug = "spread-diffusion"
    title = "Noise that feeds on spread"
    story = (
        "The wider the particles are spread, the stronger the noise on each. "
        "The variance settles if cσ² < 2κ, and grows without bound otherwise."
    )
    drift = param.String("-kappa*x")
    diffusion = param.String("sigma*sqrt(1 + c*(E[y^2] - E[y]^2))")
    initial = param.String("normal(1, 0.5)")
    observable = param.String("x^2")
    kappa = _constant(1.0, (0, 3), "Rate of the pull towards zero.")
    sigma = _noise(0.6)
    c = _constant(2.0, (0, 5), "How strongly the variance feeds the noise.", least=0)


class CoxIngersollRoss(Model):
    """Square-root diffusions that follow their mean. The root is cut off at zero for Euler."""

    slug = "cox-ingersoll-ross"
    title = "Mean-field Cox–Ingersoll–Ross"
    story = (
        "Interest rates revert to a level θ and to their common mean. "
        "The noise fades near zero, which keeps them positive while σ² ≤ 2κθ."
    )
    drift = param.String("kappa*(theta - x) + a*E[y - x]")
    diffusion = param.String("sigma*sqrt(max(x, 0))")
    initial = param.String("lognormal(0.3, 0.2)")
    observable = param.String("x^2")
    kappa = _constant(1.0, (0, 3), "Rate of reversion to the level θ.", least=0)
    theta = _constant(1.0, (0, 2), "The long-run level.", least=0)
    a = _constant(1.0, (0, 3), "Rate of reversion to the common mean.", least=0)
    sigma = _noise(0.4, most=1)


class Burgers(Model):
    """Particles whose distribution function solves F_t + c F F_x = (sigma²/2) F_xx."""

    slug = "burgers"
    title = "Burgers' equation"
    story = (
        "Each particle moves as fast as its rank in the crowd, so the distribution function "
        "solves Burgers' equation. Sorting finds all the ranks at once."
    )
    drift = param.String("c*E[step(x - y)]")
    diffusion = param.String("sigma")
    initial = param.String("normal(0, 0.5)")
    observable = param.String("x^2")
    c = _constant(1.0, (-3, 3), "Speed of the foremost particle: negative builds a shock.")
    sigma = _noise(0.5)


PRESETS.update({kind.slug: kind for kind in Model.__subclasses__() if kind.__module__ == __name__})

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


class WealthExchange(Model):
    """Bouchaud and Mézard's economy. Its noise is proportional to the position."""

    slug = "wealth-exchange"
    title = "Wealth exchange (Bouchaud–Mézard)"
    story = (
        "Each fortune earns a random return, and trade moves it towards the mean. Noise that "
        "grows with the fortune makes a few very rich. It also halves Euler's strong order."
    )
    drift = param.String("J*E[y - x]")
    diffusion = param.String("sigma*x")
    initial = param.String("lognormal(0, 0.2)")
    observable = param.String("x^2")
    J = _constant(0.2, (0, 2), "Rate of trade.", least=0)
    sigma = _constant(0.5, (0, 1), "Volatility of the returns.", least=0)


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


class CuckerSmale(Model):
    """Flocking on a line. The weight is smooth in one component, so a step costs O(P)."""

    slug = "cucker-smale"
    whole_story = 6
    title = "Flock on a line (Cucker–Smale)"
    story = (
        "Each bird steers towards the velocity of the others, and heeds near ones most. "
        "For β ≤ ½ the flock always aligns; with a larger β and a weak K it breaks up."
    )
    drift = param.Dict({"x": "v", "v": "K*E[(v' - v)/(1 + (x' - x)^2)^beta]"})
    diffusion = param.Dict({"v": "sigma"})
    initial = param.Dict({"x": "normal(0, 1)", "v": "normal(0, 1)"})
    observable = param.String("v^2")
    K = _constant(1.0, (0, 4), "Strength of the alignment.")
    beta = _constant(0.5, (0, 2), "How quickly attention fades with distance.", least=0)
    sigma = _noise(0.3, most=1)


class PlaneFlock(Model):
    """Cucker–Smale flocking in the plane: positions x and y, velocities u and v."""

    slug = "plane-flock"
    whole_story = 6
    title = "Flock in the plane (Cucker–Smale)"
    story = (
        "Birds set off in all directions, and each steers towards the velocity of its neighbours. "
        "Soon they fly as one, along the mean of the velocities with which they began."
    )
    drift = param.Dict(
        {
            "x": "u",
            "y": "v",
            "u": "K*E[(u' - u)/(1 + (x' - x)^2 + (y' - y)^2)^beta]",
            "v": "K*E[(v' - v)/(1 + (x' - x)^2 + (y' - y)^2)^beta]",
        }
    )
    diffusion = param.Dict({"u": "sigma", "v": "sigma"})
    initial = param.Dict(
        {"x": "normal(0, 1)", "y": "normal(0, 1)", "u": "normal(1, 1)", "v": "normal(0.5, 1)"}
    )
    observable = param.String("u^2 + v^2")
    horizon = param.Number(3.0, softbounds=(0.25, 10))
    K = _constant(2.0, (0, 4), "Strength of the alignment.")
    beta = _constant(0.5, (0, 2), "How quickly attention fades with distance.", least=0)
    sigma = _noise(0.1, most=1)


class FitzHughNagumo(Model):
    """Neurons with a voltage v and a slow recovery w, coupled through their mean voltage."""

    slug = "fitzhugh-nagumo"
    whole_story = 80
    title = "FitzHugh–Nagumo neurons"
    story = (
        "A current I makes each neuron fire, and a slow recovery w resets it. One cycle takes "
        "about 40 time units. Coupling keeps the neurons in step, and noise spreads them round it."
    )
    drift = param.Dict({"v": "v - v^3/3 - w + I + K*E[v' - v]", "w": "epsilon*(v + a - b*w)"})
    diffusion = param.Dict({"v": "sigma"})
    initial = param.Dict({"v": "normal(0, 0.4)", "w": "normal(0, 0.2)"})
    observable = param.String("v")
    horizon = param.Number(2.0, softbounds=(0.25, 50))
    I = _constant(0.5, (0, 2), "The input current.")  # noqa: E741
    K = _constant(0.5, (0, 2), "Strength of the coupling.")
    epsilon = param.Number(0.08, softbounds=(0, 0.5), step=0.01, doc="Speed of the recovery.")
    a = _constant(0.7, (0, 1.5), "Offset of the recovery.")
    b = _constant(0.8, (0, 1.5), "Decay of the recovery.")
    sigma = _noise(0.4, most=1)


class KineticLangevin(Model):
    """Particles with inertia in a harmonic trap. The equation is linear, so its law is known."""

    slug = "kinetic-langevin"
    whole_story = 8
    title = "Kinetic Langevin"
    story = (
        "Particles with inertia swing in a trap and attract each other, while friction and noise "
        "act on their velocities. The cloud spirals in towards a normal law."
    )
    drift = param.Dict({"x": "v", "v": "-x + K*E[x' - x] - gamma*v"})
    diffusion = param.Dict({"v": "sigma"})
    initial = param.Dict({"x": "normal(1, 0.5)", "v": "normal(0, 0.5)"})
    observable = param.String("x^2")
    horizon = param.Number(2.0, softbounds=(0.25, 10))
    K = _constant(1.0, (0, 4), "Strength of the attraction.")
    gamma = _constant(1.0, (0, 3), "Friction.", least=0)
    sigma = _noise(1.0, most=2)


class TwoStream(Model):
    """A Vlasov plasma on a circle, whose field keeps its first Fourier mode alone."""

    slug = "two-stream"
    whole_story = 12
    title = "Two-stream instability"
    story = (
        "Two beams of electrons pass through each other and repel. A small ripple a in their "
        "density grows, until the beams roll up into a vortex. Wanted is the field's energy."
    )
    drift = param.Dict({"x": "v", "v": "K*E[sin(x - x')]"})
    diffusion = param.Dict({})
    initial = param.Dict(
        {
            "x": "2*pi*u + a*sin(2*pi*u)",
            "v": "sign(u - 0.5)*(c + s*(abs(4*u - 2) - 1))",
        }
    )
    observable = param.String("E[cos(x - x')]")
    horizon = param.Number(10.0, softbounds=(1, 30))
    K = _constant(2.0, (0, 4), "Strength of the repulsion: twice the squared plasma frequency.")
    c = _constant(0.6, (0, 1.5), "Speed of the beams. Cold ones are unstable while c² < K/2.")
    s = param.Number(
        0.1, bounds=(0, None), softbounds=(0, 0.5), step=0.01, doc="Speeds lie in c ± s."
    )
    a = param.Number(0.1, softbounds=(0, 0.5), step=0.01, doc="Size of the first ripple.")


class Vortices(Model):
    """Vortex blobs in the plane, which approximate the vorticity of a viscous fluid."""

    slug = "vortices"
    whole_story = 8
    title = "Smoothed point vortices"
    story = (
        "Each vortex carries all the others round itself. An oval patch turns, and its core "
        "outruns its rim, which winds into spiral arms. The noise is the fluid's viscosity."
    )
    drift = param.Dict(
        {
            "x": "K*E[(y' - y)/(delta^2 + (x' - x)^2 + (y' - y)^2)]",
            "y": "K*E[(x - x')/(delta^2 + (x' - x)^2 + (y' - y)^2)]",
        }
    )
    diffusion = param.Dict({"x": "sigma", "y": "sigma"})
    initial = param.Dict({"x": "normal(0, 1)", "y": "normal(0, 0.4)"})
    observable = param.String("x^2")
    horizon = param.Number(3.0, softbounds=(0.25, 20))
    K = _constant(1.0, (-3, 3), "The total circulation, over 2π.")
    delta = _constant(0.5, (0.1, 1), "Radius over which a vortex is smoothed.", least=0.01)
    sigma = _noise(0.05, most=0.5)


PRESETS.update({kind.slug: kind for kind in Model.__subclasses__() if kind.__module__ == __name__})

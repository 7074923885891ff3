"""The Convergence view's menu, and what theory says of each entry."""

MENU = {
    "Variance": "variance",
    "Weak error in P, coupled": "weak",
    "Weak error in P, direct": "weak-direct",
    "Strong error in P": "strong",
    "Weak error in N": "time",
    "Strong error in N": "strong-time",
    "Weak error in N, every scheme": "time-schemes",
    "Strong error in N, every scheme": "strong-time-schemes",
    "Distance from the true law": "wasserstein",
}

HINTS = {
    "variance": "Steeper is better. In theory, doubling the i.i.d. particles halves the variance "
    "(slope −1), and even points can quarter it (slope −2) if the problem is smooth.",
    "weak": "One system of P particles minus its two halves: most noise cancels, and the change in "
    "bias stays. Theory predicts slope −1 with i.i.d. points, and up to −2 with even ones.",
    "weak-direct": "The estimate minus the true value. Below the dashed noise floor it shows "
    "chance, not bias, and the coupled measure sees further. Theory predicts slopes of −1 to −2.",
    "strong": "Each particle has a twin with the same noise that feels the exact mean field. In "
    "theory they close in with slope −½ for i.i.d. points, and up to −1 for even ones.",
    "time": "What halving the time step changes, on the same Brownian paths. For Euler, theory "
    "predicts slope −1, whatever the points, and −2 once extrapolation has removed that error.",
    "time-schemes": "What halving the time step changes in the mean, for each scheme. Slope −1 is "
    "first order, and −2 second. Hollow points are lost in noise.",
    "strong-time": "How far halving the time step moves each particle, on the same Brownian path. "
    "Theory predicts slope −1, or for Euler's steps −½ if the noise depends on the position.",
    "strong-time-schemes": "How far halving the time step moves each particle. If the noise "
    "depends on the position, as in “Wealth exchange”, Euler's slope tends to −½ and Milstein's "
    "to −1.",
    "wasserstein": "Even points go in, and the dynamics carry their evenness forward. Look whether "
    "the points with less discrepancy also stay closer to the true law, at every time.",
}

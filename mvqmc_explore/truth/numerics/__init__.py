"""What the solvers share: quadrature, stencils, time stepping, and formulas on masses."""

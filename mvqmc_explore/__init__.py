"""Quasi-Monte Carlo particle systems for McKean–Vlasov equations."""

from .version import __version__

__all__ = ["__version__"]

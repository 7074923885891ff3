"""Samplers from the plain data of links and study files."""

from collections.abc import Mapping
from typing import Any

from ..support import limits
from .halton import Halton
from .iid import IID
from .lattice import Lattice
from .own import Points
from .sampler import Sampler
from .sobol import Sobol

SAMPLERS: dict[str, type[Sampler]] = {kind.kind: kind for kind in (Lattice, IID, Sobol, Halton)}


def sampler_from_dict(data: Mapping[str, Any]) -> Sampler:
    """The inverse of `Sampler.to_dict`. Settings that are left out keep their defaults."""
    if not isinstance(data, Mapping) or not all(isinstance(name, str) for name in data):
        raise ValueError('A sampler must be a table of settings, such as {"kind": "lattice"}.')
    settings = dict(data)
    if "kind" not in settings:
        misspelt = [name for name in settings if limits.nearest_name(name, ["kind"])]
        hint = f" Did you mean 'kind' for {misspelt[0]!r}?" if misspelt else ""
        raise ValueError(f"A sampler needs a kind, one of: {', '.join(SAMPLERS)}.{hint}")
    kind = settings.pop("kind")
    if "self" in settings:  # Python would take it for the constructor's own first argument
        raise ValueError("A sampler has no setting 'self'.")
    if kind == Points.kind:
        return Points.described_by(settings)
    limits.one_of("The sampler's kind", kind, list(SAMPLERS))
    return SAMPLERS[kind](**settings)

"""The dashboard, for `panel serve apps/explorer.py`."""

from mvqmc_explore.dashboard import Explorer

Explorer().servable()

"""The dashboard, for `panel serve apps/explorer.py`."""

from mvqmc_explore.dashboard import Explorer
from mvqmc_explore.dashboard.runtime.process import dedicate_process

dedicate_process()
Explorer().servable()

"""What a process may change about itself when it does nothing but serve the dashboard.

Only entry points call this. A view inside somebody else's app leaves its process alone.
"""

import gc
import sys
from functools import cache

from .hosts import guard_servers
from .shortcuts import take_shortcuts


@cache
def dedicate_process() -> None:
    """Tune Python and Bokeh, and refuse foreign host names, for the rest of this process."""
    guard_servers()
    take_shortcuts()
    # After each frame it sends, the event loop waits this long for a thread that is compiling.
    sys.setswitchinterval(0.001)
    # The collector would otherwise pause all pages to walk the imported libraries, again and again.
    gc.freeze()
    # Nor should it walk all open pages while one is built. Panel collects when pages have closed.
    gc.set_threshold(20_000, 10, 200)

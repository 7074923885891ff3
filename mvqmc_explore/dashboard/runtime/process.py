"""What a process may change about itself when it does nothing but serve the dashboard.

Only entry points call this. A view inside somebody else's app leaves its process alone.
"""

import gc
import sys
from functools import cache

import panel as pn
from bokeh.settings import settings
from panel.io.resources import LOCAL_DIST

from .extension import is_served
from .hosts import guard_servers
from .shortcuts import remember_defaults


def dedicate_process() -> None:
    """Tune Python and Bokeh, and refuse foreign host names. Call it before each page is built."""
    _tune()
    if is_served() and settings.resources(default="server") == "server":
        # Panel sets this only in the process that sends the HTML. Where another one gets the
        # websocket, the page would fetch its style sheets from the internet.
        pn.state.curdoc.template_variables.setdefault("dist_url", LOCAL_DIST)


@cache
def _tune() -> None:
    guard_servers()
    remember_defaults()
    # Bokeh's advice to developers costs a pass over every new page, and a look at every callback.
    settings.perform_document_validation = False
    settings.perform_error_diagnostics = False
    # After each frame it sends, the event loop waits this long for a thread that is compiling.
    sys.setswitchinterval(0.001)
    # The collector would otherwise pause all pages to walk the imported libraries, again and again.
    gc.freeze()
    # Nor should it walk all open pages while one is built. Panel collects when pages have closed.
    gc.set_threshold(20_000, 10, 200)

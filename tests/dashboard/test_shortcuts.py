"""With Bokeh's defaults remembered, a browser receives exactly what it would otherwise."""

import subprocess
import sys

import pytest

# In a process of its own, since the patch cannot be undone.
SCRIPT = """
import re
from bokeh.core.json_encoder import serialize_json
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from bokeh.models import Div
from mvqmc_explore.dashboard import Explorer, State
from mvqmc_explore.dashboard.runtime.shortcuts import remember_defaults

def sent(view):
    state = State(view=view, particles=16, steps=4, replicates=4, dark=view == "points")
    explorer, document = Explorer(state), Document()
    explorer.view.wait()
    document.add_root(explorer.__panel__().get_root(document))
    text = serialize_json(document.to_json(deferred=False)["roots"])
    # Models and components are numbered as they are made.
    numbers = {}
    number = lambda found: str(numbers.setdefault(found[0], len(numbers)))
    return len(document.models), re.sub(r'\\bp\\d{4,}\\b|(?<=[a-zA-Z])\\d{5}(?=")', number, text)

views = ("paths", "points")
# The first page of a process also carries definitions.
[sent(view) for view in views]
plain, method = [sent(view) for view in views], PropertyDescriptor._get_default
remember_defaults()
assert PropertyDescriptor._get_default is not method, "This Bokeh is not a known one."
assert [sent(view) for view in views] == plain
assert min(models for models, _ in plain) > 100

one, other = Div(), Div()
one.tags.append(1)
assert (other.tags, Div().tags) == ([], [])
"""


@pytest.mark.slow
def test_pages_are_the_same_with_and_without_shortcuts():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]

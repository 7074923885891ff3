"""Each test fails when a private name of Panel stops doing what the dashboard uses it for."""

from unittest.mock import Mock

import panel as pn
from bokeh.document import Document
from panel.util import edit_readonly
from pyviz_comms import Comm

from mvqmc_explore.dashboard.runtime import internals


def test_a_page_does_not_hear_that_other_pages_are_busy():
    page, heard = internals.QuietPage(), []
    model = page.get_root(Document())
    page.param.watch(heard.append, "busy")
    with edit_readonly(pn.state):
        pn.state.busy = True
        seen = page.busy, model.data.busy
        pn.state.busy = False
    assert (seen, heard) == ((False, False), [])


def test_panel_says_whether_its_extension_is_loaded(monkeypatch):
    monkeypatch.setattr(pn.extension, "_loaded", False)
    assert not internals.extension_is_loaded()
    pn.extension()
    assert internals.extension_is_loaded()
    monkeypatch.delattr(pn.extension, "_loaded")
    assert not internals.extension_is_loaded()


def test_panel_collects_changes_for_the_time_that_is_set(monkeypatch):
    monkeypatch.setattr(pn.reactive.Syncable, "_debounce", 50)
    internals.collect_changes_for(7)
    document = Mock()
    pn.widgets.IntSlider()._server_change(document, "", None, "value", 0, 1)
    assert document.add_timeout_callback.call_args.args[1] == 7


def test_notebook_outputs_are_found(monkeypatch):
    monkeypatch.setattr(type(pn.state), "_views", {})
    document, comm = Document(), Comm()
    pn.Spacer().get_root(document, comm)
    assert internals.notebook_connections() == [(document, comm)]
    monkeypatch.delattr(type(pn.state), "_views")
    assert internals.notebook_connections() is None

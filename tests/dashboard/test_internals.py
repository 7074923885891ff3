"""Each test fails when a private name of Panel stops doing what the dashboard uses it for."""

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


def test_notebook_outputs_are_found(monkeypatch):
    monkeypatch.setattr(type(pn.state), "_views", {})
    document, comm = Document(), Comm()
    pn.Spacer().get_root(document, comm)
    assert internals.notebook_connections() == [(document, comm)]
    monkeypatch.delattr(type(pn.state), "_views")
    assert internals.notebook_connections() is None

"""Pure functions: a result goes in, a HoloViews element comes out."""

import holoviews as hv

# Where the user has chosen no back end, HoloViews would take whichever is imported first, and
# leave `hv.opts` without its builders.
if not hv.Store.renderers:
    import holoviews.plotting.bokeh

    hv.Store.set_current_backend("bokeh")

"""The tabs of the dashboard, each of which also displays on its own in a notebook."""

"""The HTML around a served page: Material's own, with our script in its head."""

from functools import cache
from pathlib import Path

from jinja2 import Template
from markupsafe import Markup
from panel_material_ui.base import BASE_TEMPLATE

_FOLDER = Path(__file__).parent
# No plot here uses WebGL.
_SOURCE = """
{% extends material %}
{% block js_resources %}
  {% for line in (bokeh_js or "").splitlines()  if "/bokeh-gl." not in line %}
    {{- line }}
  {% endfor %}
  {{ head }}
{% endblock %}
"""


@cache
def page_template() -> Template:
    """For the `template` of a Material page."""
    head = "".join(
        f"<{tag}>{(_FOLDER / name).read_text(encoding='utf-8')}</{tag}>"
        for tag, name in (("style", "page.css"), ("script", "connection.js"))
    )
    names = {"material": BASE_TEMPLATE, "head": Markup(head)}
    return BASE_TEMPLATE.environment.from_string(_SOURCE, globals=names)

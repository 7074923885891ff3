"""The look of the page: quiet surfaces, so that the only strong colours are the data's."""

from typing import Any

_SHARED = {
    "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
    "shape": {"borderRadius": 8},
}
_HEADER = {"backgroundColor": "#1B2A38", "backgroundImage": "none", "boxShadow": "none"}

PAGE: dict[str, Any] = {
    "sidebar_width": 310,
    "sidebar_resizable": False,
    "busy_indicator": None,
    "site_url": "",
    "theme_config": {
        "light": _SHARED | {"palette": {"primary": {"main": "#00669F"}}},
        "dark": _SHARED | {"palette": {"primary": {"main": "#6BBDEB"}}},
    },
    "sx": {
        "& .header": _HEADER | {"color": "#FFFFFF"},
        "& .MuiToolbar-root": {"minHeight": "48px", "height": "48px"},
        "& .title": {"fontSize": "1.1rem", "fontWeight": 400, "whiteSpace": "nowrap"},
        "& .sidebar": {"backgroundColor": "#8585850D", "padding": "0 4px 12px"},
    },
}
HEADER_BUTTON: dict[str, Any] = {
    "variant": "text",
    "size": "small",
    "margin": (0, 4),
    "align": "center",
    "sx": {"color": "#FFFFFF", "fontSize": "0.9rem", "whiteSpace": "nowrap"},
}
TABS: dict[str, Any] = {
    "variant": "scrollable",
    "sizing_mode": "stretch_width",
    "margin": (0, 10, 4, 10),
    "sx": {
        "minHeight": "38px",
        "borderBottom": "1px solid #85858540",
        "& .MuiTab-root": {
            "minHeight": "38px",
            "minWidth": 0,
            "padding": "6px 16px",
            "fontSize": "calc(15px * var(--mvqmc-zoom, 1))",
        },
    },
}
EQUATION: dict[str, Any] = {
    "sizing_mode": "stretch_width",
    "margin": (8, 10, 0, 10),
    "styles": {"font-size": "calc(15px * var(--mvqmc-zoom, 1))"},
    # A long equation shrinks to fit.
    "stylesheets": ["svg { max-width: 100%; } mjx-container { display: block; margin: 0; }"],
}


def main_styles(presenting: bool, in_lesson: bool) -> dict[str, str]:
    """The size of text, and how much of the window's height is not for the plots."""
    zoom = 1.2 if presenting else 1
    chrome = 48 + zoom * (310 + 100 * in_lesson)
    return {"--mvqmc-zoom": str(zoom), "--mvqmc-chrome": f"{chrome:.0f}px", "padding": "0 8px"}

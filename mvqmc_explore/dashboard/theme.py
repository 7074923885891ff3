"""The look of the page: quiet surfaces, so that the only strong colours are the data's."""

from typing import Any

_SHARED = {
    "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
    "shape": {"borderRadius": 8},
    # An iPhone zooms in on a field with smaller text, and then scrolls sideways.
    "components": {
        "MuiInputBase": {"styleOverrides": {"root": {"@media (pointer: coarse)": {"fontSize": 16}}}}
    },
}
_HEADER = {"backgroundColor": "#1B2A38", "backgroundImage": "none", "boxShadow": "none"}

NARROW = "(max-width: 640px)"
ON_PHONE = f"@media {NARROW}"


def on_phone(declarations: str) -> str:
    """A style sheet that gives a component these CSS declarations in a narrow window."""
    important = "".join(f"{part} !important;" for part in declarations.split(";"))
    return f"{ON_PHONE} {{ :host {{ {important} }} }}"


WIDE_ONLY = f"{ON_PHONE} {{ :host(.wide-only) {{ display: none !important; }} }}"
# Stacked plots are low enough for two to be compared on one screen.
MAIN_CSS = on_phone("--mvqmc-chrome: calc(100vh - 320px); --mvqmc-zoom: 1; padding: 0 2px")
# On a phone, a lesson's plots come straight after its question.
FIRST_IN_LESSON = on_phone("order: calc(-1 * var(--mvqmc-in-lesson, 0))")
_LAST_IN_LESSON = on_phone("order: var(--mvqmc-in-lesson, 0)")
# On a phone the controls lie under the plots, so that a finger on a slider sees what it does.
_PHONE_PAGE = {
    "height": "100dvh",
    "& .title": {"display": "none"},
    "& .MuiToolbar-root": {"padding": "0 4px 0 16px"},
    "& .header .MuiIconButton-edgeStart": {"marginRight": 0, "borderRadius": "8px", "gap": "6px"},
    "& .header .MuiIconButton-edgeStart::after": {"content": "'Controls'", "fontSize": "0.9rem"},
    "& nav .MuiDrawer-root .sidebar": {
        **{"position": "fixed", "inset": "auto 0 0 0", "width": "100%", "height": "42dvh"},
        **{"border": 0, "borderTop": "1px solid #85858580", "padding": "0 12px 16px"},
    },
    "& .sidebar > .MuiToolbar-root": {"display": "none"},
    "& .main": {"marginLeft": 0, "width": "100%"},
    "&:has([aria-label='Close drawer']) .main": {"height": "58dvh", "--mvqmc-controls": "42dvh"},
}

PAGE: dict[str, Any] = {
    "sidebar_width": 310,
    "sidebar_resizable": False,
    "sidebar_variant": "persistent",
    "busy_indicator": None,
    "site_url": "",
    "theme_config": {
        "light": _SHARED | {"palette": {"primary": {"main": "#00669F"}}},
        "dark": _SHARED
        | {"palette": {"primary": {"main": "#6BBDEB"}, "default": {"dark": "#BDBDBD"}}},
    },
    "sx": {
        "& .header": _HEADER | {"color": "#FFFFFF"},
        "& .MuiToolbar-root": {"minHeight": "48px", "height": "48px"},
        "& .title": {"fontSize": "1.1rem", "fontWeight": 400, "whiteSpace": "nowrap"},
        "& .sidebar": {"backgroundColor": "#8585850D", "padding": "0 4px 12px"},
        ON_PHONE: _PHONE_PAGE,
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
            ON_PHONE: {
                "padding": "6px 2px",
                "fontSize": "12.5px",
                "letterSpacing": 0,
                "minHeight": "44px",
                "flex": "auto",
            },
        },
    },
}
EQUATION: dict[str, Any] = {
    "sizing_mode": "stretch_width",
    "margin": (8, 10, 0, 10),
    "styles": {"font-size": "calc(15px * var(--mvqmc-zoom, 1))"},
    # A long equation shrinks to fit.
    "stylesheets": [
        "svg { max-width: 100%; } mjx-container { display: block; margin: 0; }",
        _LAST_IN_LESSON,
    ],
}


def main_styles(presenting: bool, in_lesson: bool) -> dict[str, str]:
    """The size of text, and how much of the window's height is not for the plots."""
    zoom = 1.2 if presenting else 1
    chrome = 48 + zoom * (310 + 100 * in_lesson)
    return {
        "--mvqmc-zoom": str(zoom),
        "--mvqmc-chrome": f"{chrome:.0f}px",
        "--mvqmc-in-lesson": str(int(in_lesson)),
        "padding": "0 8px",
    }

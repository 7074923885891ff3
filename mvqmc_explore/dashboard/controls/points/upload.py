"""An upload button that says why the browser refused a file."""

from typing import Any

import panel_material_ui as pmui
import param

from ....support import limits


class Upload(pmui.FileInput):
    """Files over the limit never leave the browser; `refusal` then triggers with the reason."""

    refusal = param.String("", precedence=-1)

    _rename = {"refusal": None}  # noqa: RUF012

    def __init__(self, **settings: Any) -> None:
        super().__init__(max_file_size=limits.MAX_FILE_BYTES, **settings)

    def _handle_msg(self, msg: dict[str, Any]) -> None:
        # The base class raises on the browser's report of an error.
        if msg.get("status") == "error":
            self.refusal = ""
            self.refusal = str(msg.get("error", "The upload failed"))[:300] + "."
        else:
            super()._handle_msg(msg)

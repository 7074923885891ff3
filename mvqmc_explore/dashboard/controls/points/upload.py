"""An upload button that says why the browser refused a file."""

from typing import Any

import panel_material_ui as pmui
import param

from ....support import limits


class Upload(pmui.FileInput):
    """`refusal` triggers with the reason for an empty file, or one too large to be sent."""

    refusal = param.String("", precedence=-1)

    _rename = {"refusal": None}  # noqa: RUF012

    def __init__(self, **settings: Any) -> None:
        super().__init__(max_file_size=limits.MAX_FILE_BYTES, **settings)

    def _handle_msg(self, msg: dict[str, Any]) -> None:
        # The base class raises on the browser's report of an error.
        if msg.get("status") == "error":
            self._refuse(str(msg.get("error", "The upload failed"))[:300] + ".")
        else:
            super()._handle_msg(msg)

    def _update_file(self, filename: Any, mime_type: Any, value: Any) -> None:
        if value:
            super()._update_file(filename, mime_type, value)
        else:
            self._refuse(f"{filename or 'The file'} is empty.")

    def _refuse(self, reason: str) -> None:
        self.refusal = ""
        self.refusal = reason

"""The libraries' scripts and style sheets, compressed once and then served from memory."""

import asyncio
import functools
import gzip
import hashlib
import os
import re
from pathlib import Path
from typing import Any

from bokeh.embed.bundle import extension_dirs
from bokeh.settings import settings
from tornado.web import HTTPError, RequestHandler

_TYPES = {".js": "text/javascript", ".css": "text/css"}
_YEAR = 365 * 86_400


@functools.cache
def _packed(path: Path) -> tuple[bytes, str]:
    data = gzip.compress(path.read_bytes(), compresslevel=6, mtime=0)
    return data, hashlib.sha256(data).hexdigest()[:32]


class CompressedFiles(RequestHandler):
    """Tornado's own compression would cost each new visitor as much as building the page."""

    async def get(self, extension: str | None, name: str) -> None:
        root = extension_dirs.get(extension) if extension else settings.bokehjs_path()
        path = _file_in(root, name)
        self.set_header("Content-Type", f"{_TYPES[path.suffix]}; charset=utf-8")
        self.set_header("Vary", "Accept-Encoding")
        # The pages put a version into the query.
        lifetime = f"max-age={_YEAR}" if self.request.query else "no-cache"
        self.set_header("Cache-Control", lifetime)
        loop = asyncio.get_running_loop()
        if "gzip" in self.request.headers.get("Accept-Encoding", ""):
            data, digest = await loop.run_in_executor(None, _packed, path)
            self.set_header("Content-Encoding", "gzip")
            self.set_header("Etag", f'"{digest}"')
            if self.check_etag_header():
                return self.set_status(304)
        else:
            data = await loop.run_in_executor(None, path.read_bytes)
        return self.write(data)

    head = get


def _file_in(root: Any, name: str) -> Path:
    """Links are not followed here, since some installers make every file one."""
    parts = name.split("/")
    if root is None or any(part in ("", ".", "..") or {*part} & {*"\\:\0"} for part in parts):
        raise HTTPError(404)
    path = Path(root, *parts)
    if not os.path.isfile(path):
        raise HTTPError(404)
    return path


def compress_static_files(server: Any) -> None:
    """Put our route before Bokeh's, which `extra_patterns` cannot."""
    route = re.escape(server.prefix) + r"/static/(?:extensions/([\w-]+)/)?(.+\.(?:js|css))"
    server._tornado.add_handlers(".*", [(route, CompressedFiles)])

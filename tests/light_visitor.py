"""A visitor without a browser: it loads the page and speaks Bokeh's protocol over the websocket.

The server does the same work for it as for Chromium, at a hundredth of the cost on this side.
"""

import asyncio
import itertools
import json
import re
import time
from functools import partial

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

# Less than pytest's time-out, so that the visitor can say what it was waiting for.
PATIENCE = 120


class LightVisitor:
    """`models` mirrors the attributes of the page's models, by id."""

    def __init__(self):
        self.models = {}
        self._defaults = {}
        self._news = asyncio.Event()
        self._ids = itertools.count()

    async def open(self, url):
        page = await AsyncHTTPClient().fetch(url, request_timeout=PATIENCE)
        token = re.search(r'"token":"([^"]+)"', page.body.decode())[1]
        socket_url = url.replace("http", "ws", 1).partition("?")[0].rstrip("/") + "/ws"
        self._socket = await websocket_connect(
            socket_url, subprotocols=["bokeh", token], compression_options={}
        )
        await self._socket.read_message()  # The server greets first.
        self._reader = asyncio.create_task(self._read())
        self._send("PULL-DOC-REQ", {})
        await self._until(lambda: self.models)
        self._event("document_ready", [])
        await self._until(lambda: self.status()[1] in ("done", "failed") or self.status()[3])
        return self

    async def finish(self):
        await self._until(lambda: self.status()[1] in ("done", "failed"))

    def close(self):
        self._reader.cancel()
        self._socket.close()

    def status(self, view=None):
        """[view, phase, revision, the revision on show] of the view that is open."""
        view = view or self.control(has="scroll_buttons")[1]["items"][self._tab()].lower()
        rows = (model["tags"] for model in self.models.values() if model.get("name") == "status")
        return next((tags for tags in rows if tags[0] == view), [view, "working", 0, 0])

    def control(self, label=None, has="value"):
        """The id and attributes of the widget whose label starts so."""
        for key, model in self.models.items():
            if has in model and (label is None or str(model.get("label")).startswith(label)):
                return key, model
        raise LookupError(f"The page has no control {label or has!r}.")

    def link(self):
        return self.control(has="link")[1]["link"]

    def errors(self):
        texts = (str(model.get("text")) for model in self.models.values())
        return [text for text in texts if "role=&quot;alert" in text]

    async def move(self, label, value):
        """Set a control. Returns the seconds to the first new plot, and to the finished one."""
        try:
            change = partial(self.set, self.control(label)[0], "value", value)
        except LookupError:
            change = partial(self.type, self.control(label, has="answered")[0], str(value))
        return await self._follow(change)

    async def show_view(self, title):
        key, tabs = self.control(has="scroll_buttons")
        change = partial(self.set, key, "active", tabs["items"].index(title))
        return await self._follow(change, title.lower())

    def type(self, key, text):
        """Enter a text into the typed field that has this model of data."""
        field = next(k for k, each in self.models.items() if _id_of(each.get("data")) == key)
        entry = {"type": "map", "entries": [["text", text], ["serial", next(self._ids)]]}
        self._event("data_event", [["model", {"id": field}], ["data", entry]])

    def set(self, key, name, value):
        self.models[key][name] = value
        change = {"kind": "ModelChanged", "model": {"id": key}, "attr": name, "new": value}
        self._send("PATCH-DOC", {"events": [change]})

    async def _follow(self, change, view=None):
        before, began = self.status(view)[2], time.perf_counter()
        change()

        def finished():
            _, phase, revision, _ = self.status()
            return revision > before and phase in ("done", "failed")

        await self._until(lambda: finished() or self.status()[3] > before)
        first = time.perf_counter() - began
        await self._until(finished)
        return first, time.perf_counter() - began

    def _tab(self):
        return self.control(has="scroll_buttons")[1]["active"]

    async def _until(self, condition):
        try:
            async with asyncio.timeout(PATIENCE):
                while not condition():
                    if self._reader.done():
                        raise ConnectionError("The server hung up.") from self._reader.exception()
                    await self._news.wait()
                    self._news.clear()
        except TimeoutError:
            raise TimeoutError(f"The page did not get there within {PATIENCE} s.") from None

    def _event(self, name, entries):
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [sent]})

    def _send(self, kind, content):
        for part in ({"msgid": str(next(self._ids)), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _read(self):
        try:
            while (frame := await self._socket.read_message()) is not None:
                content = json.loads(frame) if isinstance(frame, str) else {}
                if content.get("msgtype") == "ERROR":
                    raise RuntimeError("The server answered with an error.")
                # Like a browser, ignore patches that come before the document they are in.
                if "doc" in content or ("events" in content and self.models):
                    for kind in content.get("doc", {}).pop("defs", []):
                        values = kind.get("properties", [])
                        self._defaults[kind["name"]] = {v["name"]: v.get("default") for v in values}
                    self._learn(content)
                    self._news.set()
        finally:
            self._news.set()

    def _learn(self, data):
        if isinstance(data, dict):
            if data.get("type") == "object" and "id" in data:
                self.models[data["id"]] = self._defaults.get(data["name"], {}) | data.get(
                    "attributes", {}
                )
            elif data.get("kind") == "ModelChanged":
                self.models[data["model"]["id"]][data["attr"]] = data["new"]
            data = data.values()
        for part in data:
            if isinstance(part, dict | list):
                self._learn(part)


def _id_of(value):
    return value.get("id") if isinstance(value, dict) else None

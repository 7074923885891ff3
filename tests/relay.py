"""A network between a browser and a server on loopback, which counts bytes and can fail."""

import contextlib
import socket
import threading


class Relay:
    """A context manager. `url` leads to the server, and `received` is what has come from it."""

    def __init__(self, server):
        self._port = server.port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = server.url.replace(str(server.port), str(self._listener.getsockname()[1]))
        self.received = 0
        self.passes_websockets = True
        self._up = True
        self._links = []
        self._websockets = set()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_error):
        self.cut()
        _close(self._listener)

    def cut(self):
        """Close every connection, and refuse new ones."""
        self._up = False
        for ends, flowing in self._links:
            _close(*ends)
            flowing.set()

    def stall(self):
        """Pass nothing more and close nothing, as when a phone leaves its network."""
        self._up = False
        for _, flowing in self._links:
            flowing.clear()

    def mend(self, websockets_too=False):
        self._up = True
        for ends, flowing in self._links:
            if websockets_too or ends[0] not in self._websockets:
                flowing.set()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                self._connect(self._listener.accept()[0])

    def _connect(self, near):
        try:
            if not self._up:
                raise ConnectionRefusedError
            far = socket.create_connection(("127.0.0.1", self._port))
        except OSError:
            return _close(near)
        flowing = threading.Event()
        flowing.set()
        self._links.append(((near, far), flowing))
        for way in ((near, far, flowing, False), (far, near, flowing, True)):
            threading.Thread(target=self._pass, args=way, daemon=True).start()

    def _pass(self, source, sink, flowing, counted):
        with contextlib.suppress(OSError):
            while data := source.recv(2**16):
                flowing.wait()
                if not counted and b"Upgrade: websocket" in data:
                    self._websockets.add(source)
                    if not self.passes_websockets:
                        break
                self.received += len(data) * counted
                sink.sendall(data)
        flowing.wait()
        _close(source, sink)


def _close(*ends):
    for end in ends:
        with contextlib.suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
        end.close()

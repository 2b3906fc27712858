"""A web server on loopback that answers, and misbehaves, as a test tells it to."""

import socket
import struct
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Request:
    target: str
    headers: Message

    @property
    def path(self):
        return urlsplit(self.target).path

    @property
    def arguments(self):
        return dict(parse_qsl(urlsplit(self.target).query, keep_blank_values=True))


@dataclass
class Reply:
    body: bytes | str = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    """A value of None leaves out a header that would be sent otherwise."""
    cut_at: int | None = None
    """The connection ends after this many bytes of the body."""
    fault: str | None = None
    """`reset` or `silence` in place of an answer, or `stall` or `trickle` from `cut_at` on."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        request = Request(self.path, self.headers)
        self.server.requests.append(request)
        reply = self.server.reply_to(request)
        with suppress(ConnectionError):
            self._send(reply)

    def _send(self, reply):
        if reply.fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.connection.close()
            return
        if reply.fault != "silence":
            body = reply.body.encode() if isinstance(reply.body, str) else reply.body
            self.send_response_only(reply.status)
            usual = {"Date": self.date_time_string(), "Content-Length": len(body)}
            for name, value in (usual | reply.headers).items():
                if value is not None:
                    self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body[: reply.cut_at])
        while reply.fault and not self.server.closing.wait(0.01):
            if reply.fault == "trickle":
                self.wfile.write(b" ")

    def log_message(self, *_):
        pass


class Site(ThreadingHTTPServer):
    """`with Site(hook) as site:`. The hook gets each request, and may block or give a `Reply`."""

    def __init__(self, hook=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.hook = hook
        self.origin = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.closing = threading.Event()
        self._offers = {}

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def offer(self, *replies, path="/records"):
        """The address at which the replies are given in turn, the last one for ever."""
        self._offers[path] = list(replies)
        return self.origin + path

    def reply_to(self, request):
        return (self.hook and self.hook(request)) or self.answer(request)

    def answer(self, request):
        """What the server would say without its hook."""
        replies = self._offers.get(request.path, [Reply(status=404)])
        return replies.pop(0) if len(replies) > 1 else replies[0]


class NoWaiting(threading.Event):
    """As a visit's `stop`, it notes each pause instead of making it."""

    def __init__(self):
        super().__init__()
        self.pauses = []

    def wait(self, timeout=None):
        self.pauses.append(timeout)
        return self.is_set()

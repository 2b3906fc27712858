"""A TCP relay on loopback, to put faults between Catalake and its database."""

import socket
import threading
from contextlib import suppress

_COMMIT = b"\x00\x02\xb0\x12\x00\x00"


class Relay:
    def __init__(self, port):
        self._target = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.sent = bytearray()
        self.loses_answer = lambda transaction: False
        """Gets what a connection has sent since its last commit, at each commit."""
        self.flowing = threading.Event()
        self.flowing.set()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.flowing.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        is_doomed = threading.Event()
        with (
            suppress(OSError),
            client,
            socket.create_connection(("127.0.0.1", self._target)) as server,
        ):
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(
                target=self._answer, args=(server, client, is_doomed), daemon=True
            ).start()
            transaction = bytearray()
            while chunk := client.recv(65536):
                self.flowing.wait()
                self.sent += chunk
                transaction += chunk
                if chunk.endswith(_COMMIT):
                    if self.loses_answer(bytes(transaction)):
                        is_doomed.set()
                    transaction.clear()
                server.sendall(chunk)
            server.shutdown(socket.SHUT_RDWR)

    def _answer(self, server, client, is_doomed):
        with suppress(OSError):
            while (chunk := server.recv(65536)) and not is_doomed.is_set():
                client.sendall(chunk)
        with suppress(OSError):
            client.shutdown(socket.SHUT_RDWR)

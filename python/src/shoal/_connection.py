"""Keeps a connection to an agent's payload port. One thread connects and reads, and another writes."""

from __future__ import annotations

import contextlib
import json
import logging
import socket
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any, Callable

from ._errors import Error, RefusedError
from ._wire import encode

log = logging.getLogger("shoal")

RETRY_S = 0.5
# An agent speaks five times a second. After this long, its computer has gone without closing the connection.
SILENCE_S = 30.0
# How long closing waits for the last lines to be written, and then for the agent to have read them.
LINGER_S = 5.0
# The port queues 1,024 lines, so it can take this backlog at once.
MAX_WAITING = 1000
# The port's limit of 16,384 bytes, less room for a longer `age_s`.
MAX_LINE_BYTES = 16_360


@dataclass(eq=False)
class Line:
    """A line that is to be written. One with an `id` is written on each new connection, until it is withdrawn."""

    fields: dict[str, object]
    age_s: float = 0.0
    id: str | None = None
    made: float = field(default_factory=time.monotonic)

    def encoded(self) -> bytes:
        """Its age includes its wait here, so that the agent places it where it was measured."""
        return encode({**self.fields, "age_s": round(self.age_s + time.monotonic() - self.made, 3)}) + b"\n"


class Connection:
    """`on_line` and `on_loss` are called from the reading thread."""

    def __init__(self, address: str, on_line: Callable[[dict[str, Any]], None], on_loss: Callable[[], None]) -> None:
        host, _, port = address.rpartition(":")
        if not (host and port.isdecimal() and int(port) < 65536):
            raise ValueError(f"{address!r} is no address. Give the agent's --payload, such as 127.0.0.1:4720.")
        self._name, self._address = address, (host.strip("[]"), int(port))
        self._on_line, self._on_loss = on_line, on_loss
        # It guards everything below.
        self._changed = threading.Condition()
        self._socket: socket.socket | None = None
        self._waiting: deque[Line] = deque()
        self._unanswered: list[Line] = []
        self._is_writing = self._is_dropping = self._is_closed = False
        self._reader = threading.Thread(target=self._keep_connected, name="shoal-reader", daemon=True)
        self._writer = threading.Thread(target=self._keep_writing, name="shoal-writer", daemon=True)

    def start(self) -> None:
        self._reader.start()
        self._writer.start()

    def write(self, line: Line) -> None:
        """Never waits. With too many lines waiting, the oldest that has no `id` is dropped."""
        if len(line.encoded()) > MAX_LINE_BYTES:
            raise RefusedError("it is too long for one line of the payload port. Split it.")
        with self._changed:
            if self._is_closed:
                raise Error("the payload has been closed.")
            self._waiting.append(line)
            if line.id is not None:
                self._unanswered.append(line)
            elif len(self._waiting) > MAX_WAITING:
                self._waiting.remove(next(old for old in self._waiting if old.id is None))
                if not self._is_dropping:
                    log.warning("%d lines wait for the agent at %s: the oldest are dropped", MAX_WAITING, self._name)
                self._is_dropping = True
            self._changed.notify_all()

    def withdraw(self, line: Line) -> None:
        """For a line with an `id`, once it has been answered or given up."""
        with self._changed:
            self._unanswered.remove(line)
            if line in self._waiting:
                self._waiting.remove(line)

    def close(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._is_closed or not (self._waiting or self._is_writing), LINGER_S)
            if self._waiting:
                log.warning("%d lines never reached the agent at %s", len(self._waiting), self._name)
            self._waiting.clear()
            self._is_closed, link = True, self._socket
            self._changed.notify_all()
        # Closing with lines unread would reset the connection, and the agent could lose ours. So it closes first.
        for direction in (socket.SHUT_WR, socket.SHUT_RDWR):
            _shut(link, direction)
            self._reader.join(LINGER_S)

    def _keep_connected(self) -> None:
        has_warned = False
        while not self._is_closed:
            why = "it has closed the connection"
            try:
                with socket.create_connection(self._address, LINGER_S) as link:
                    has_warned = False
                    self._read(link)
            except OSError as error:
                why = str(error)
            self._on_loss()
            if not (has_warned or self._is_closed):
                log.warning("no agent at %s (%s). Trying until there is one", self._name, why)
            has_warned = True
            with self._changed:
                self._changed.wait_for(lambda: self._is_closed, RETRY_S)

    def _read(self, link: socket.socket) -> None:
        link.settimeout(SILENCE_S)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with self._changed:
            if self._is_closed:
                return
            self._socket = link
            self._waiting.extendleft([line for line in reversed(self._unanswered) if line not in self._waiting])
            self._changed.notify_all()
        try:
            with link.makefile("rb") as lines:
                for text in lines:
                    try:
                        self._on_line(json.loads(text))
                    except (ValueError, LookupError, TypeError, AttributeError) as error:
                        log.warning("cannot read a line from %s (%r): %r", self._name, error, text[:200])
        finally:
            with self._changed:
                self._socket = None

    def _keep_writing(self) -> None:
        while True:
            with self._changed:
                self._is_writing = False
                self._is_dropping = self._is_dropping and bool(self._waiting)
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._is_closed or (self._socket and self._waiting))
                if self._is_closed or self._socket is None:
                    return
                link, line, self._is_writing = self._socket, self._waiting.popleft(), True
            try:
                link.sendall(line.encoded())
            except OSError:
                # The reader then connects again, and the line goes first.
                _shut(link, socket.SHUT_RDWR)
                with self._changed:
                    if self._socket is link:
                        self._socket = None
                    if line.id is None:
                        self._waiting.appendleft(line)


def _shut(link: socket.socket | None, direction: int) -> None:
    if link is not None:
        with contextlib.suppress(OSError):
            link.shutdown(direction)

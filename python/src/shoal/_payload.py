"""The vehicle's end: a program on an agent's payload port."""

from __future__ import annotations

import base64
import logging
import math
import os
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any, SupportsFloat

from ._connection import Connection, Line
from ._errors import NoAnswerError, RefusedError
from ._records import LineEnd, LineStart, Message, Position, Receipt, State
from ._wire import given, id_or_new, letter, read

log = logging.getLogger("shoal")

# So many events wait to be read, and so many deliveries are known again if the agent repeats them.
MAX_EVENTS = 10_000


class Payload:
    """A connection to the agent's `--payload` address, which any thread may use.

    It returns at once, and connects in the background: at first, and again whenever the agent restarts. `send`,
    `picture` and `contact` wait up to `timeout_s` for the agent to store what they are given. Each returns the number
    that its `Receipt` will bear, or raises `RefusedError` or `NoAnswerError`. For all three, `priority` is from 0 to 9
    with the higher going first, `lifetime_s` is how long it is tried for, and a repeated `id` is not sent again.
    """

    def __init__(self, address: str = "127.0.0.1:4720", *, timeout_s: float = 30.0) -> None:
        self._address, self._timeout_s = address, timeout_s
        # It guards everything below.
        self._changed = threading.Condition()
        self._state: State | None = None
        self._events: deque[LineStart | LineEnd | Message | Receipt] = deque()
        # The survey line that the events have last told of, and when the agent last announced one.
        self._line: int | None = None
        self._announced_s = -math.inf
        # An ordered set. The time tells apart the serials of an agent whose saved state has been deleted.
        self._delivered: dict[tuple[int, float], None] = {}
        # The lines that a caller waits on, and the agent's answers.
        self._answers: dict[Line, dict[str, Any] | None] = {}
        self._is_closed = False
        self._connection = Connection(address, self._take, self._forget_state)
        self._connection.start()

    def __enter__(self) -> Payload:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Writes the samples that still wait, disconnects, and ends `events`."""
        self._connection.close()
        with self._changed:
            unread = sum(isinstance(event, Message) for event in self._events)
            if unread and not self._is_closed:
                log.warning("%d messages were received and never read", unread)
            self._is_closed = True
            self._changed.notify_all()

    @property
    def state(self) -> State | None:
        """The latest, or None while there is no agent."""
        return self._state

    def events(self, for_s: float | None = None) -> Iterator[LineStart | LineEnd | Message | Receipt]:
        """Gives each event once, in order: those that wait, then those that come within `for_s` or until `close`."""
        deadline = None if for_s is None else time.monotonic() + for_s
        while True:
            with self._changed:
                left_s = None if deadline is None else deadline - time.monotonic()
                self._changed.wait_for(lambda: self._events or self._is_closed, left_s)
                if not self._events:
                    return
                event = self._events.popleft()
            yield event

    def sample(self, values: Mapping[str, SupportsFloat | None], *, age_s: float = 0.0) -> None:
        """Gives values that were measured together, `age_s` ago. None, NaN and infinity mean that there was none.

        It never waits. If the agent refuses them, its reason is logged as a warning.
        """
        numbers = {name: math.nan if value is None else float(value) for name, value in values.items()}
        samples = {name: number if math.isfinite(number) else None for name, number in numbers.items()}
        self._connection.write(Line({"samples": samples}, age_s))

    def send(
        self,
        to: str,
        data: bytes | str,
        *,
        priority: int | None = None,
        lifetime_s: float | None = None,
        id: str | None = None,
    ) -> int:
        """Sends up to 4,096 bytes to a vehicle or to `ship`. Text goes as UTF-8."""
        id = id_or_new(id)
        return self._ask(Line({"send": letter(to, data, priority, lifetime_s, id)}, id=id))

    def picture(
        self,
        path: str | os.PathLike[str],
        *,
        max_bytes: int | None = None,
        region: tuple[int, int, int, int] | None = None,
        age_s: float = 0.0,
        priority: int | None = None,
        lifetime_s: float | None = None,
        id: str | None = None,
    ) -> int:
        """Sends the ship a picture that the agent reads from `path`. `region` is (left, top, width, height)."""
        # The agent has another working folder. A file that is not here may be on its computer.
        id, path = id_or_new(id), os.path.abspath(path) if os.path.exists(path) else os.fspath(path)
        fields = given(picture=path, bytes=max_bytes, region=region, priority=priority, lifetime_s=lifetime_s, id=id)
        return self._ask(Line(fields, age_s, id))

    def contact(
        self,
        label: str,
        *,
        confidence: float | None = None,
        lat: float | None = None,
        lon: float | None = None,
        north_m: float | None = None,
        east_m: float | None = None,
        depth_m: float | None = None,
        radius95_m: float | None = None,
        age_s: float = 0.0,
        priority: int | None = None,
        lifetime_s: float | None = None,
        id: str | None = None,
    ) -> int:
        """Tells the ship of something found. What is left out of its place is the vehicle's own, `age_s` ago."""
        place = given(lat=lat, lon=lon, north_m=north_m, east_m=east_m, depth_m=depth_m, radius95_m=radius95_m)
        id, found = id_or_new(id), given(label=label, confidence=confidence, **place)
        return self._ask(Line(given(contact=found, priority=priority, lifetime_s=lifetime_s, id=id), age_s, id))

    def _ask(self, line: Line) -> int:
        with self._changed:
            self._connection.write(line)
            self._answers[line] = None
            try:
                self._changed.wait_for(lambda: self._answers[line] or self._is_closed, self._timeout_s)
            finally:
                answer = self._answers.pop(line)
                self._connection.withdraw(line)
        if answer is None:
            raise NoAnswerError(f"the agent at {self._address} has not answered. Is it running?", line.id)
        if "error" in answer:
            raise RefusedError(answer["error"])
        return int(answer["queued"]["number"])

    def _forget_state(self) -> None:
        with self._changed:
            self._state, self._announced_s = None, -math.inf

    def _take(self, line: dict[str, Any]) -> None:
        """Lines of a kind that a later release has added are passed over."""
        with self._changed:
            if "error" in line or "queued" in line:
                self._take_answer(line)
            elif "serial" in line:
                self._take_delivery(line)
            elif line.get("event") in ("line_start", "line_end"):
                self._announced_s = line["time_s"]
                self._move_to(line["line"] if line["event"] == "line_start" else None, line["time_s"])
            elif "on_line" in line:
                self._state = read(State, line, position=line["position"] and read(Position, line["position"]))
                # A line may have begun or ended while there was no connection.
                if self._state.time_s > self._announced_s:
                    self._move_to(self._state.line, self._state.time_s)
            self._changed.notify_all()

    def _take_answer(self, answer: dict[str, Any]) -> None:
        id = (answer.get("queued") or answer.get("refused") or {}).get("id")
        asked = [line for line in self._answers if line.id == id]
        self._answers.update(dict.fromkeys(asked, answer))
        if "error" in answer and not asked:
            log.warning("the agent at %s says: %s", self._address, answer["error"])

    def _take_delivery(self, line: dict[str, Any]) -> None:
        serial, time_s = key = line["serial"], line["time_s"]
        if key in self._delivered:
            return
        self._delivered[key] = None
        if len(self._delivered) > MAX_EVENTS:
            del self._delivered[next(iter(self._delivered))]
        if "message" in line:
            self._add(Message(time_s, line["message"]["from"], base64.b64decode(line["message"]["base64"]), serial))
        elif "receipt" in line:
            self._add(read(Receipt, line["receipt"], time_s=time_s, cursor=serial))

    def _move_to(self, line: int | None, time_s: float) -> None:
        if line != self._line:
            if self._line is not None:
                self._add(LineEnd(time_s, self._line))
            if line is not None:
                self._add(LineStart(time_s, line))
            self._line = line

    def _add(self, event: LineStart | LineEnd | Message | Receipt) -> None:
        self._events.append(event)
        if len(self._events) > MAX_EVENTS and isinstance(dropped := self._events.popleft(), Message):
            log.warning("a message from %s is dropped, because nothing reads events()", dropped.sender)

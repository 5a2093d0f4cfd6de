"""The ship's end: a script on the coordinator's HTTP API."""

from __future__ import annotations

import base64
import json
import time
from collections.abc import Iterator
from typing import Any

from ._http import Http
from ._records import Alarm, Contact, Fleet, Message, Picture, Receipt, Sample, Ticket, Vehicle
from ._wire import id_or_new, letter, read

# How often the stream gives the fleet, and how far a slow reader may fall behind it before it skips to the present.
FLEET_PERIOD_S = 0.2
MAX_LAG_S = 1.0
# How often a list that is followed is asked for what is new.
POLL_S = 0.5


class Ship:
    """The coordinator at `address`: HOST:PORT, or the link that it printed. Any thread may use it.

    The token is `token`, or the link's, or SHOAL_TOKEN. A request is tried again for up to `timeout_s`, so that a
    script outlasts a restart of the coordinator, and then raises `NoAnswerError`. A refusal raises `RefusedError`.
    """

    def __init__(self, address: str = "127.0.0.1:4780", *, token: str | None = None, timeout_s: float = 30.0) -> None:
        self._http = Http(address, token, timeout_s)

    def get(self, path: str) -> Any:  # noqa: ANN401
        """The JSON of any route, such as `/api/log`."""
        return json.loads(self._http.request(path))

    def fleet(self) -> Fleet:
        """What the ship knows now."""
        return _fleet(self.get("/api/fleet"))

    def watch(self) -> Iterator[Fleet]:
        """Gives the fleet five times a second, without end. A slow loop skips to the present."""
        while True:
            lag_s = 0.0
            for name, data in self._http.events("/api/events"):
                if name == "fleet":
                    began = time.monotonic()
                    yield _fleet(json.loads(data))
                    lag_s = max(0.0, lag_s + time.monotonic() - began - FLEET_PERIOD_S)
                    # The socket would hold minutes of old states. A new one starts from now.
                    if lag_s > MAX_LAG_S:
                        break

    def order(self, command: str, target: str = "all", *, id: str | None = None, **fields: object) -> Ticket:
        """Gives a command, such as `order("go_to", "x2", point=(100, 0))`. A repeated `id` is not carried out again."""
        id = id_or_new(id)
        body = {**fields, "command": command, "target": target, "id": id}
        return _ticket(json.loads(self._http.request("/api/commands", body, id)))

    def send(
        self,
        to: str,
        data: bytes | str,
        *,
        priority: int | None = None,
        lifetime_s: float | None = None,
        id: str | None = None,
    ) -> int:
        """Sends a message to a vehicle's payloads, as `Payload.send` does. Its `Receipt` comes in `messages`."""
        id = id_or_new(id)
        answer = self._http.request("/api/messages", letter(to, data, priority, lifetime_s, id), id)
        return int(json.loads(answer)["number"])

    def samples(self, *, after: int = 0, follow: bool = False) -> Iterator[Sample]:
        """This sortie's samples after a `cursor`, in the order that they came. With `follow`, it waits for more."""
        return (read(Sample, entry) for entry in self._entries("samples", after, follow))

    def messages(self, *, after: int = 0, follow: bool = False) -> Iterator[Message | Receipt]:
        """Messages to the ship and receipts for those from it, of every sortie. The arguments are as for `samples`."""
        for entry in self._entries("messages", after, follow):
            if entry["state"] == "received":
                yield read(Message, entry, sender=entry["from"], data=base64.b64decode(entry["base64"]))
            elif entry["state"] != "queued":
                yield read(Receipt, entry, kind="message")

    def contacts(self) -> list[Contact]:
        """What payloads have found."""
        return [read(Contact, entry) for entry in self.get("/api/contacts")["contacts"]]

    def pictures(self) -> list[Picture]:
        """This sortie's pictures, including those that are still arriving."""
        return [read(Picture, entry) for entry in self.get("/api/pictures")["pictures"]]

    def png(self, number: int) -> bytes:
        """A picture as a PNG file, as sharp as what has come of it allows."""
        return self._http.request(f"/api/pictures/{number:d}.png")

    def _entries(self, kind: str, after: int, follow: bool) -> Iterator[dict[str, Any]]:
        while True:
            page = self.get(f"/api/{kind}?after={after:d}")
            for entry in page[kind]:
                after = entry["cursor"]
                yield entry
            if not page["more"]:
                if not follow:
                    return
                time.sleep(POLL_S)


def _ticket(given: dict[str, Any]) -> Ticket:
    return read(Ticket, given, vehicles={one["name"]: one["state"] for one in given["vehicles"]})


def _fleet(given: dict[str, Any]) -> Fleet:
    return read(
        Fleet,
        given,
        vehicles={one["name"]: read(Vehicle, one, raw=one) for one in given["vehicles"]},
        alarms=[read(Alarm, one["event"], number=one["number"]) for one in given["alarms"]],
        commands=[_ticket(one) for one in given["commands"]],
        raw=given,
    )

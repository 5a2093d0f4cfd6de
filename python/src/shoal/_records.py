"""What the agent and the coordinator tell a program. Fields have the names that they have in the JSON.

A `position` pair is (north_m, east_m) from the site's origin. Times are Unix seconds at sea, and count from 0 in a
rehearsal. What is not known is None.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Position:
    """Where a vehicle believes itself to be, and how it moves."""

    lat: float
    lon: float
    north_m: float
    east_m: float
    depth_m: float
    radius95_m: float
    heading_deg: float
    speed_mps: float


@dataclass(frozen=True)
class State:
    """A vehicle, as its own agent sees it. `position` is None until it has been briefed and has a fix."""

    time_s: float
    position: Position | None
    phase: str | None
    step: str | None
    line: int | None
    on_line: bool


@dataclass(frozen=True)
class LineStart:
    """The vehicle has begun a survey line."""

    time_s: float
    line: int


@dataclass(frozen=True)
class LineEnd:
    """The vehicle has left a survey line."""

    time_s: float
    line: int


@dataclass(frozen=True)
class Message:
    """Bytes from `sender`: a vehicle's name, or `ship`."""

    time_s: float
    sender: str
    data: bytes
    cursor: int
    """At the ship, give it as `after` to go on from here. On a vehicle it is the port's `serial`."""


@dataclass(frozen=True)
class Receipt:
    """What became of something that was sent. `number` is what sending it returned."""

    time_s: float
    number: int
    id: str | None
    to: str
    kind: str
    """`message`, `picture` or `contact`."""
    state: str
    """`delivered`; `expired`, if none of it was sent in time; or `unconfirmed`, if it may have arrived."""
    cursor: int


@dataclass(frozen=True)
class Vehicle:
    """A vehicle, as the ship sees it. `position` is predicted to this moment."""

    name: str
    team: str
    role: str
    phase: str
    whereabouts: str
    link: str
    last_heard_s: float | None
    position: tuple[float, float] | None
    radius95_m: float | None
    depth_m: float | None
    battery_pct: float | None
    trouble: str | None
    raw: dict[str, Any] = field(repr=False)
    """Every field that the coordinator gave."""


@dataclass(frozen=True)
class Alarm:
    """It stands until it is acknowledged."""

    number: int
    time_s: float
    source: str
    text: str


@dataclass(frozen=True)
class Ticket:
    """An order that the coordinator has accepted."""

    number: int
    id: str | None
    text: str
    time_s: float
    vehicles: dict[str, str]
    """For each vehicle's name: `queued`, `sent`, `acknowledged`, `refused` or `expired`."""


@dataclass(frozen=True)
class Fleet:
    """What the ship knows at one moment."""

    time_s: float
    stage: str
    started: bool
    finished: bool
    hold: bool
    done: float
    """The share of the work that has been flown, from 0 to 1."""
    vehicles: dict[str, Vehicle]
    alarms: list[Alarm]
    commands: list[Ticket]
    """The latest, newest first."""
    raw: dict[str, Any] = field(repr=False)
    """Every field that the coordinator gave."""


@dataclass(frozen=True)
class Sample:
    """One value of one channel. `value` is None if it is `out_of_range`: `below` or `above`."""

    time_s: float
    vehicle: str
    channel: str
    value: float | None
    out_of_range: str | None
    position: tuple[float, float] | None
    lat: float | None
    lon: float | None
    depth_m: float | None
    radius95_m: float | None
    cursor: int
    """Give it as `after` to go on from here."""


@dataclass(frozen=True)
class Contact:
    """Something that payloads have found. Reports of one place are one contact."""

    number: int
    time_s: float
    vehicle: str
    label: str
    confidence: float
    position: tuple[float, float]
    lat: float
    lon: float
    depth_m: float
    radius95_m: float
    reports: int


@dataclass(frozen=True)
class Picture:
    """A picture of which `bytes` have reached the ship. Its size is None until enough has come to show it."""

    number: int
    time_s: float
    vehicle: str
    position: tuple[float, float] | None
    lat: float | None
    lon: float | None
    depth_m: float | None
    bytes: int
    width: int | None
    height: int | None
    arriving: bool

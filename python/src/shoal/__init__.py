"""Both ends of a Shoal fleet: `Payload` on a vehicle, and `Ship` at the coordinator.

The names listed here are the public API. Later releases may add fields, keyword arguments and kinds of event.
Warnings go to the logger `shoal`.
"""

from ._errors import Error, NoAnswerError, RefusedError
from ._payload import Payload
from ._records import (
    Alarm,
    Contact,
    Fleet,
    LineEnd,
    LineStart,
    Message,
    Picture,
    Position,
    Receipt,
    Sample,
    State,
    Ticket,
    Vehicle,
)
from ._ship import Ship

__all__ = [
    "Alarm",
    "Contact",
    "Error",
    "Fleet",
    "LineEnd",
    "LineStart",
    "Message",
    "NoAnswerError",
    "Payload",
    "Picture",
    "Position",
    "Receipt",
    "RefusedError",
    "Sample",
    "Ship",
    "State",
    "Ticket",
    "Vehicle",
]

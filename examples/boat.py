#!/usr/bin/env python3
"""A make-believe boat that speaks Shoal's JSON lines. Put your own vehicle in place of `Boat`.

python3 boat.py 38.69 -9.30 4710
shoal agent --keys keys/boat1.key --vehicle json:tcp://127.0.0.1:4710
"""

import contextlib
import json
import math
import select
import socket
import sys
import time
from dataclasses import dataclass
from typing import Any

PERIOD_S = 0.1
WATCHDOG_S = 1.0
METRES_PER_DEGREE = 111_200
TURN_DPS = 30


@dataclass
class Boat:
    lat: float
    lon: float
    heading_deg: float = 0.0
    speed_mps: float = 0.0

    def move(self, drive: dict[str, Any] | None, seconds: float) -> None:
        """Follows a command. `None` stops the thrusters."""
        self.speed_mps += ((drive["speed_mps"] if drive else 0.0) - self.speed_mps) * seconds
        if drive:
            error = (drive["heading_deg"] - self.heading_deg + 180) % 360 - 180
            self.heading_deg += max(-TURN_DPS, min(TURN_DPS, error)) * seconds
        degrees = self.speed_mps * seconds / METRES_PER_DEGREE
        self.lat += degrees * math.cos(math.radians(self.heading_deg))
        self.lon += degrees * math.sin(math.radians(self.heading_deg)) / math.cos(math.radians(self.lat))

    def readings(self, with_gps: bool) -> dict[str, Any]:
        line: dict[str, Any] = {"heading_deg": self.heading_deg, "speed_mps": self.speed_mps, "battery_pct": 90}
        if with_gps:
            line["gps"] = {"lat": self.lat, "lon": self.lon, "sd_m": 1.0}
        return line


def serve(boat: Boat, link: socket.socket) -> None:
    unread, drive, commanded, fixed = b"", None, 0.0, 0.0
    while True:
        time.sleep(PERIOD_S)
        now = time.monotonic()
        if select.select([link], [], [], 0)[0]:
            if not (received := link.recv(65536)):
                return
            *lines, unread = (unread + received).split(b"\n")
            if lines:
                drive, commanded = json.loads(lines[-1])["drive"], now
        # Whatever becomes of the agent, the vehicle must stop by itself.
        boat.move(drive if now - commanded < WATCHDOG_S else None, PERIOD_S)
        with_gps = now - fixed >= 1
        fixed = now if with_gps else fixed
        link.sendall(json.dumps(boat.readings(with_gps)).encode() + b"\n")


def main() -> None:
    if len(sys.argv) != 4:
        sys.exit("usage: boat.py LATITUDE LONGITUDE PORT")
    boat = Boat(float(sys.argv[1]), float(sys.argv[2]))
    with socket.create_server(("127.0.0.1", int(sys.argv[3]))) as server:
        print(f"The boat is at json:tcp://127.0.0.1:{server.getsockname()[1]}", flush=True)
        while True:
            with server.accept()[0] as link, contextlib.suppress(ConnectionError):
                serve(boat, link)
            boat.speed_mps = 0.0


if __name__ == "__main__":
    main()

"""A small rehearsal as real processes, with a payload port, for the tests of the package, the port and the API."""

import json
import socket
import time
from pathlib import Path
from typing import Any

import shoal
from conftest import PATIENCE_S, SHOAL, Fleet, wait_until

TOKEN = "a-token-of-the-tests-own"
# The survey waits for a contact, so a test decides when it begins however slow the machine is.
SCENARIO = """
format = 1
name = "pond"
site = { origin = { lat = 38.69, lon = -9.30 }, water_depth_m = 30 }
ship = { launch_interval_s = 5, recovery_interval_s = 5 }
formation = { slots = [{ role = "leader" }, { role = "beacon", forward_m = -15 }] }
sim = { seed = 1, time_limit_s = 100000 }
vehicle = [{ name = "x1", model = "usv" }, { name = "x4", model = "usv" }]

[[step]]
name = "gate"
task = "wait"
until = "contacts > 0"

[[step]]
name = "lines"
area = [[80, 0], [180, 0], [180, 50], [80, 50]]
line_heading_deg = 0
"""
# As a last step, this keeps the mission from ending before a test has given its orders.
LINGER = '[[step]]\nname = "linger"\ntask = "wait"\nuntil = "contacts > 9"\n'
CHANNEL = '[[channel]]\nname = "turbidity_ntu"\nrange = [0, 100]\nresolution = 0.5\nevery_s = 5\n'


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


def write_picture(path: Path) -> Path:
    path.write_bytes(b"P5 64 48 255\n" + bytes(x * y % 256 for y in range(48) for x in range(64)))
    return path


class Demo:
    """`port` is the payload port of x4. `more` ends the scenario. It returns once both boats are at work."""

    def __init__(self, fleet: Fleet, *flags: object, more: str = CHANNEL + LINGER) -> None:
        (fleet.folder / "pond.toml").write_text(SCENARIO + more)
        self.port, self.out = free_address(), fleet.folder / "run"
        within = ["env", f"TMPDIR={fleet.folder}", f"SHOAL_TOKEN={TOKEN}"]
        words = ["--speed", 80, "--console", "127.0.0.1:0", "--payload", f"x4={self.port}", "--out", self.out]
        self.process = fleet.start("demo", *within, SHOAL, "demo", "pond.toml", *words, *flags)
        self.console = self.process.says(r"http://([\d.:]+)/")
        self.ship = shoal.Ship(self.console, token=TOKEN, timeout_s=PATIENCE_S)
        wait_until(lambda: self.ship.fleet().stage == "survey", "both are afloat")

    def alarmed(self, text: str) -> bool:
        return any(text in alarm.text for alarm in self.ship.fleet().alarms)


class Program:
    """A payload program without the package, which sees exactly what the port says."""

    def __init__(self, address: str) -> None:
        host, port = address.split(":")
        self.socket = socket.create_connection((host, int(port)), PATIENCE_S)
        self.name = f"{host}:{self.socket.getsockname()[1]}"
        self.file = self.socket.makefile("rb")

    def say(self, line: bytes | dict[str, Any]) -> None:
        self.socket.sendall((line if isinstance(line, bytes) else json.dumps(line).encode()) + b"\n")

    def hears(self, key: str) -> dict[str, Any]:
        """The next line that has this key."""
        deadline = time.monotonic() + PATIENCE_S
        while key not in (line := json.loads(self.file.readline())):
            assert time.monotonic() < deadline, f"never: {key}"
        return line

    def close(self) -> None:
        self.file.close()
        self.socket.close()

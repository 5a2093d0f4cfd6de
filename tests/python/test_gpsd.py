"""The ship's position through the real gpsd, which is fed NMEA sentences by TCP."""

import functools
import json
import socket
import time
import urllib.request

import pytest
from conftest import EXAMPLES, Fleet, wait_until


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def sentence(body: str) -> bytes:
    return f"${body}*{functools.reduce(lambda sum, char: sum ^ ord(char), body, 0):02X}\r\n".encode()


def test_an_estimated_or_simulated_position_is_no_fix_and_a_magnetic_heading_is_corrected(fleet: Fleet) -> None:
    port = free_port()
    with socket.create_server(("127.0.0.1", 0)) as receiver:
        fleet.start("gpsd", "gpsd", "-N", "-n", "-b", "-S", port, f"tcp://127.0.0.1:{receiver.getsockname()[1]}")
        feed = receiver.accept()[0]
    coordinator, _ = fleet.coordinator(EXAMPLES / "boats.toml", "--position", f"gpsd:tcp://127.0.0.1:{port}")
    console = coordinator.says(r"The console is at (\S+)\n")
    seconds = iter(range(3600))

    def ship_after(minutes_north: float, mode: str) -> dict:
        stamp = "12{:02}{:02}.00".format(*divmod(next(seconds), 60))
        feed.sendall(sentence("HCHDG,94.0,,,,"))
        feed.sendall(sentence(f"GPRMC,{stamp},A,38{41.4 + minutes_north:.3f},N,00918.0,W,0,0,211226,4.0,W,{mode}"))
        time.sleep(0.2)
        with urllib.request.urlopen(f"{console}api/fleet") as answer:
            return json.load(answer)["ship"]

    # A hundredth of a minute of latitude is 18.5 m.
    wait_until(lambda: ship_after(0.01, "A")["position"][0] == pytest.approx(18.5, abs=0.1), "the ship has a fix")
    wait_until(lambda: ship_after(0.01, "A")["heading_deg"] == pytest.approx(90), "the ship has a heading")
    for mode in "EEEESSSSMMMM":
        assert ship_after(0.05, mode)["position"][0] == pytest.approx(18.5, abs=0.1), mode
    wait_until(lambda: ship_after(0.02, "D")["position"][0] == pytest.approx(37, abs=0.1), "the ship has a fix again")

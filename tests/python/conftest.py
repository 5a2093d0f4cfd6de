"""Starts real `shoal` processes for a test, and stops them after it. SHOAL names the binary."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
SHOAL = os.path.abspath(os.environ.get("SHOAL", "target/debug/shoal"))
PATIENCE_S = 90


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, f"never: {what}"
        time.sleep(0.05)


class Process:
    def __init__(self, words: Sequence[object], log: Path) -> None:
        self.log = log
        with log.open("w") as output:
            self.child = subprocess.Popen(
                [str(word) for word in words], cwd=log.parent, stdin=subprocess.PIPE, stdout=output, stderr=output
            )

    def said(self, pattern: str) -> list[str]:
        return re.findall(pattern, self.log.read_text())

    def says(self, pattern: str, times: int = 1) -> str:
        """Waits for the pattern, and returns its group."""
        wait_until(lambda: len(self.said(pattern)) >= times or self.child.poll() is not None, pattern)
        assert len(self.said(pattern)) >= times, f"{self.log.stem} ended without: {pattern}"
        return self.said(pattern)[times - 1]

    def command(self, command: str, target: str = "all") -> None:
        assert self.child.stdin
        self.child.stdin.write(json.dumps({"command": command, "target": target}).encode() + b"\n")
        self.child.stdin.flush()


class Fleet:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.processes: list[Process] = []

    def start(self, name: str, *words: object) -> Process:
        self.processes.append(Process(words, self.folder / f"{name}.log"))
        return self.processes[-1]

    def coordinator(
        self, mission: Path, *flags: object, host: str = "127.0.0.1", within: Sequence[str] = ()
    ) -> tuple[Process, str]:
        """Makes the fleet's keys too. Returns the address that vehicles call."""
        subprocess.run([SHOAL, "keys", "new", mission], cwd=self.folder, check=True, capture_output=True)
        words = [
            SHOAL,
            "coordinator",
            mission,
            "--listen",
            f"{host}:0",
            "--console",
            "127.0.0.1:0",
            "--start",
            "--stdin",
            *flags,
        ]
        ship = self.start("coordinator", *within, *words)
        return ship, ship.says(r"Listening for vehicles on (\S+)\n")

    def agent(self, name: str, ship: str, *flags: object, within: Sequence[str] = ()) -> Process:
        return self.start(name, *within, SHOAL, "agent", "--keys", f"keys/{name}.key", "--ship", ship, *flags)

    def example_boat(self, name: str, east: int = 0, within: Sequence[str] = ()) -> str:
        """Lies `east` times 9 m from the ship. Returns its device."""
        words = [sys.executable, EXAMPLES / "boat.py", 38.69, -9.30 + east * 1e-4, 0]
        return self.start(f"{name}-hull", *within, *words).says(r"is at (\S+)\n")


@pytest.fixture
def fleet(tmp_path: Path) -> Iterator[Fleet]:
    fleet = Fleet(tmp_path)
    yield fleet
    for process in fleet.processes:
        process.child.kill()
        process.child.wait()
        print(f"== {process.log.stem}\n{process.log.read_text()[-4000:]}")

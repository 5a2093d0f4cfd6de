"""`shoal doctor` against the example's boat, a scripted Nanomodem on a pseudo-terminal and a stand-in for chronyc."""

import contextlib
import os
import re
import subprocess
import threading
import time

import pytest
from conftest import EXAMPLES, SHOAL, Fleet


def doctor(fleet: Fleet, offset_s: float, *flags: object) -> tuple[int, str]:
    chronyc = fleet.folder / "chronyc"
    chronyc.write_text(f"#!/bin/sh\necho 50505300,PPS,1,1.0,{offset_s},0,0,1.5,0,0.1,0.000002,0.00001,16.0,Normal\n")
    chronyc.chmod(0o755)
    words = [SHOAL, "doctor", *map(str, flags)]
    done = subprocess.run(words, cwd=fleet.folder, env={"PATH": str(fleet.folder)}, capture_output=True, text=True)
    return done.returncode, re.sub(" +", " ", done.stdout)


def nanomodem(terminal: int) -> None:
    with contextlib.suppress(OSError):
        while command := os.read(terminal, 100):
            timer = f"#XTE{int(time.monotonic() * 1e6):014}"
            reply = {b"$?": "#A007V21941", b"$XTE": timer, b"$XTG": timer, b"$P001": "$P001\r\n#R001T03200"}
            os.write(terminal, f"{reply.get(command, 'E')}\r\n".encode())


def test_a_sound_vehicle_passes_and_its_modem_ranges_to_the_ship(fleet: Fleet) -> None:
    _, ship = fleet.coordinator(EXAMPLES / "harbour.toml")
    master, slave = os.openpty()
    threading.Thread(target=nanomodem, args=[master], daemon=True).start()
    devices = ["--vehicle", fleet.example_boat("boat1"), "--modem", f"nanomodem:{os.ttyname(slave)}", "--pps"]
    status, report = doctor(fleet, 0.00002, "--keys", "keys/boat1.key", "--ship", ship, *devices, "--ping", 1)
    assert status == 0, report
    # 3,200 counts of 31.25 µs are 0.1 s.
    for finding in ["with the mission harbour", "within 0.031 ms of PPS", "address 7", "150.0 m to address 1"]:
        assert finding in report


def test_every_fault_is_named_in_one_run(fleet: Fleet) -> None:
    mission = fleet.folder / "mission.toml"
    mission.write_text((EXAMPLES / "harbour.toml").read_text().replace("two-way", "one-way"))
    _, ship = fleet.coordinator(mission)
    devices = ["--vehicle", fleet.example_boat("rov"), "--modem", f"nanomodem:{fleet.folder}/absent"]
    status, report = doctor(fleet, -0.3, "--keys", "keys/rov.key", "--ship", ship, *devices)
    assert (status, re.findall(r"FAIL (\w+)", report)) == (1, ["ranging", "depth", "modem"]), report
    assert 'ranging = "two-way"' in report


@pytest.mark.parametrize(
    ("name", "world", "findings"),
    [
        ("boat1", "autopilot.ardurover = { FS_ACTION = 4 }", ["FAIL failsafe if the agent dies", "drives off"]),
        (
            "boat1",
            "",
            ["ok failsafe if the agent dies", "10 s after the last ground station has gone, it goes on loit"],
        ),
        ("rov", 'fault = [{ after = "start", kind = "leak", target = "rov" }]', ["FAIL leak", "disarms after 3 s"]),
    ],
)
def test_an_autopilots_failsafe_is_told_and_a_standing_leak_is_found(
    fleet: Fleet, name: str, world: str, findings: list[str]
) -> None:
    """On the ocean's emulated autopilots, or on the real ones that SHOAL_SITL holds."""
    mission = fleet.folder / "mission.toml"
    mission.write_text((EXAMPLES / "harbour.toml").read_text().replace("[sim]", f"[sim]\n{world}"))
    sitl = ["--sitl", os.environ["SHOAL_SITL"]] if "SHOAL_ISOLATED" in os.environ else []
    device = f"--device={name}=mavlink:udp://127.0.0.1:0"
    ocean = fleet.start("ocean", SHOAL, "ocean", mission, "--listen", "127.0.0.1:0", device, *sitl)
    rehearse = ["--ocean", ocean.says(r"The ocean is at (\S+)\n")]
    _, ship = fleet.coordinator(mission, *rehearse)
    # The ocean starts once every agent has joined it. The examined vehicle's agent then makes way for `doctor`.
    agents = {each: fleet.agent(each, ship, *rehearse) for each in ["boat1", "boat2", "rov"]}
    ocean.says("leak" if "leak" in world else "armed in MANUAL")
    agents[name].child.kill()
    ocean.says("the sea goes on")
    # By now the first warning of the leak has come and gone.
    time.sleep(3)
    _, report = doctor(fleet, 0, "--keys", f"keys/{name}.key", "--ship", ship, "--vehicle", ocean.says(r"has (\S+)\n"))
    for finding in findings:
        assert finding in report

"""The MAVLink driver flies a survey under ArduPilot's rules, as pymavlink enforces them."""

import math
import statistics

from ardupilot import Rover, Sub
from conftest import EXAMPLES, SHOAL, Fleet, wait_until

NAMES = ["boat1", "boat2", "rov"]


def test_boats_and_a_submersible_survey_and_then_yield_to_a_pilot_and_a_leak(fleet: Fleet) -> None:
    # The DVL stands in for a boat's own sense of its velocity. The submersible's autopilot does not use it.
    mission = fleet.folder / "mission.toml"
    mission.write_text((EXAMPLES / "harbour.toml").read_text().replace("[sim]", "[sim]\nsensors = { dvl = true }"))
    hulls = [f"--device={name}=json:tcp://127.0.0.1:0" for name in NAMES]
    ocean = fleet.start("ocean", SHOAL, "ocean", mission, "--listen", "127.0.0.1:0", "--speed", 10, *hulls)
    rehearse = ["--ocean", ocean.says(r"The ocean is at (\S+)\n")]
    boat, _, rov = autopilots = [
        kind(ocean.says(rf"{name} has (\S+)\n")) for name, kind in zip(NAMES, (Rover, Rover, Sub), strict=True)
    ]
    coordinator, ship = fleet.coordinator(mission, *rehearse)
    boat_agent, _, rov_agent = (
        fleet.agent(name, ship, "--vehicle", autopilot.device, *rehearse)
        for name, autopilot in zip(NAMES, autopilots, strict=True)
    )

    wait_until(lambda: abs(rov.sensors.get("depth_m", 0) - 6) < 0.3, "the submersible reaches its depth")
    assert [autopilot.mode for autopilot in autopilots] == ["GUIDED", "GUIDED", "ALT_HOLD"]
    # Another ground station turns the telemetry off.
    rov.periods = {0: 1.0}
    wait_until(lambda: len(rov.periods) > 4, "the rates are asked for again")
    wait_until(lambda: boat.southbound_s > 10, "the boat runs south, bow first")

    boat.mode, taken = "MANUAL", boat.now
    boat_agent.says("gives way to a pilot")
    wait_until(lambda: boat.now > taken + 10, "ten seconds pass")
    assert (boat.mode, boat.armed) == ("MANUAL", True)
    assert boat.station_seen < taken + 3
    boat.station_seen = math.inf
    coordinator.command("resume", "boat1")
    wait_until(lambda: boat.targeted > taken + 10, "the boat is handed back")

    assert not rov_agent.said("fallen silent")
    rov.leaking = True
    rov_agent.says("water in the hull")
    wait_until(lambda: rov.sensors["depth_m"] < 0.3, "the submersible comes up")
    for autopilot in autopilots:
        assert not autopilot.breaches
        assert statistics.median(autopilot.feed_errors_m) < 3

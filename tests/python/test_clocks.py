"""Real processes whose computers have the wrong time, by libfaketime. Needs root, to give the ship a new boot."""

import glob
import uuid
from pathlib import Path

import pytest
from conftest import EXAMPLES, SHOAL, Fleet, Process
from links import Radio, Tank

ABORTS = "the operator's abort"


def with_clock(file: Path, setting: str) -> list[str]:
    """The words that give a process a time of day of its own. Writing to the file steps it."""
    file.write_text(setting)
    library = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")[0]
    settings = [f"FAKETIME_TIMESTAMP_FILE={file}", "FAKETIME_NO_CACHE=1", "DONT_FAKE_MONOTONIC=1"]
    return ["env", f"LD_PRELOAD={library}", *settings]


def after_a_reboot(folder: Path) -> list[str]:
    (folder / "boot_id").write_text(str(uuid.uuid4()))
    return ["unshare", "--mount", "sh", "-c", 'mount --bind boot_id /proc/sys/kernel/random/boot_id && exec "$@"', "sh"]


class Launched:
    """Two boats in the water: one whose clock is 10 s slow, and one that booted in 1970."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.tank = fleet, Tank()
        self.mission = fleet.folder / "mission.toml"
        acoustic = '[acoustic]\nmodem = "nanomodem"\nranging = "two-way"\n'
        self.mission.write_text((EXAMPLES / "boats.toml").read_text() + acoustic)
        self.ships_modem = self.tank.modem()
        clock = with_clock(fleet.folder / "ship.clock", "+0")
        self.ship, self.address = fleet.coordinator(self.mission, "--modem", self.ships_modem, within=clock)
        self.radios = [Radio(self.address), Radio(self.address)]
        self.agents = [self.agent("boat1", -1, "-10"), self.agent("boat2", 1, "-20800d")]
        self.ship.says("the mission starts")
        for name, agent in zip(("boat1", "boat2"), self.agents, strict=True):
            self.ship.command("launched", name)
            agent.says("joins the formation")

    def agent(self, name: str, east: int, clock: str) -> Process:
        flags = ["--vehicle", self.fleet.example_boat(name, east), "--modem", self.tank.modem()]
        within = with_clock(self.fleet.folder / f"{name}.clock", clock)
        return self.fleet.agent(name, self.radios[east > 0].address, *flags, within=within)

    def abort_by_sound_alone(self) -> None:
        for radio, agent in zip(self.radios, self.agents, strict=True):
            radio.up = False
            agent.says("the radio link is down|no radio link")
        self.ship.command("abort")
        for agent in self.agents:
            agent.says(ABORTS)
            assert not agent.said("too long|mission timer|refused")


def test_wrong_clocks_are_named_and_a_step_of_a_day_upsets_nothing(fleet: Fleet) -> None:
    launched = Launched(fleet)
    slow, unset = launched.agents
    slow.says("clock is 10 s behind the fleet's time")
    unset.says("clock is 1797120000 s behind the fleet's time")
    (fleet.folder / "boat1.clock").write_text("+1d")
    (fleet.folder / "ship.clock").write_text("+2d")
    slow.says("clock is 86400 s ahead of the fleet's time")
    launched.ship.says("clock is 172800 s ahead of the fleet's time")
    launched.abort_by_sound_alone()


@pytest.mark.parametrize("reboots", [False, True])
def test_a_ship_that_restarts_an_hour_behind_is_heard_by_sound(fleet: Fleet, reboots: bool) -> None:
    launched = Launched(fleet)
    launched.ship.child.kill()
    launched.ship.child.wait()
    for radio, agent in zip(launched.radios, launched.agents, strict=True):
        radio.up = False
        agent.says("the radio link is down|no radio link")
    within = with_clock(fleet.folder / "ship.clock", "-1h")
    if reboots:
        within = after_a_reboot(fleet.folder) + within
    flags = ["--listen", launched.address, "--console", "127.0.0.1:0", "--stdin", "--modem", launched.ships_modem]
    launched.ship = fleet.start("restarted", *within, SHOAL, "coordinator", launched.mission, *flags)
    launched.ship.says("clock is 3600 s behind the fleet's time")
    assert bool(launched.ship.said("takes the time from the frames that it hears")) == reboots
    launched.abort_by_sound_alone()

"""A ship and two of the example's boats as at sea: on the system's clock, each in a network namespace. Needs root."""

import os
import subprocess
import time
from collections.abc import Iterator

import pytest
from conftest import EXAMPLES, Fleet

SHIP, *BOATS = HOSTS = ["ship", "boat1", "boat2"]
OBEYS = "surfaces and waits: the operator's order"


def space(host: str) -> str:
    return f"shoal-test-{os.getpid()}-{host}"


def within(host: str) -> list[str]:
    return ["ip", "netns", "exec", space(host)]


def ip(host: str, words: str) -> None:
    subprocess.run(["ip", "-n", space(host), *words.split()], check=True)


@pytest.fixture
def network() -> Iterator[None]:
    """A bridge on the ship, and a cable from it to each boat. Nothing leads outside."""
    try:
        for host in HOSTS:
            subprocess.run(["ip", "netns", "add", space(host)], check=True)
            ip(host, "link set lo up")
        ip(SHIP, "link add radio type bridge")
        for boat in BOATS:
            ip(SHIP, f"link add {boat} type veth peer name radio netns {space(boat)}")
            ip(SHIP, f"link set {boat} master radio up")
        for number, host in enumerate(HOSTS, 1):
            ip(host, f"address add 192.0.2.{number}/24 dev radio")
            ip(host, "link set radio up")
        yield
    finally:
        for host in HOSTS:
            subprocess.run(["ip", "netns", "delete", space(host)], check=False)


def test_an_order_given_while_a_link_is_cut_arrives_when_it_is_restored(network: None, fleet: Fleet) -> None:
    ship, address = fleet.coordinator(EXAMPLES / "boats.toml", host="192.0.2.1", within=within(SHIP))
    first, second = (
        fleet.agent(name, address, "--vehicle", fleet.example_boat(name, east, within(name)), within=within(name))
        for east, name in zip((-1, 1), BOATS, strict=True)
    )
    ship.says("the mission starts")
    for name, agent in zip(BOATS, (first, second), strict=True):
        ship.command("launched", name)
        agent.says("joins the formation")
    # It says so once the example has carried it clear of the ship.
    first.says(r"transit")

    ip(SHIP, "link set boat2 down")
    second.says("the radio link is down|no radio link")
    ship.command("surface")
    first.says(OBEYS)
    time.sleep(2)
    assert not second.said(OBEYS)

    ip(SHIP, "link set boat2 up")
    second.says(OBEYS)

"""An agent's payload port, with programs that behave and programs that do not."""

import base64
import json
import sys
import threading

import shoal
from conftest import EXAMPLES, PATIENCE_S, Fleet, Process, wait_until
from demos import CHANNEL, Demo, Program, free_address

IDLER = "import shoal, sys; payload = shoal.Payload(sys.argv[1]); print(payload.send('ship', 'up')); input()"


def test_bad_programs_are_told_and_raise_alarms_while_good_ones_work_and_the_mission_passes(fleet: Fleet) -> None:
    demo = Demo(fleet, "--exit-when-done", more=CHANNEL)
    good = [shoal.Payload(demo.port) for _ in range(3)]
    # An answer shows that the agent has taken the program in.
    numbers = [payload.send("ship", f"from {index}") for index, payload in enumerate(good)]
    assert len(set(numbers)) == 3

    garbler = Program(demo.port)
    for line, advice in [
        (b"\xff\x00 not JSON", "A line looks like"),
        (b'{"samples": {"a": "3"}}', "is no number"),
        (b"x" * 100_000, "16384 bytes at most"),
    ]:
        garbler.say(line)
        assert advice in garbler.hears("error")["error"]
    garbler.say({"picture": str(fleet.folder / "absent.png"), "id": "p"})
    assert garbler.hears("error")["refused"] == {"id": "p"}
    garbler.say({"send": {"to": "ship", "text": "still heard", "id": "m"}})
    assert garbler.hears("queued")["queued"]["id"] == "m"
    wait_until(lambda: demo.alarmed(f"has refused a line from its payload at {garbler.name}"), "an alarm")

    babbler, enough = Program(demo.port), threading.Event()

    def babble() -> None:
        while not enough.wait(0.01):
            babbler.say(b'{"samples": {"noise": 1}}\n' * 5000)

    babbling = threading.Thread(target=babble, daemon=True)
    babbling.start()
    try:
        assert "lines a second" in babbler.hears("error")["error"]
        demo.ship.send("x4", "to all")
        for payload in good:
            assert next(it for it in payload.events(PATIENCE_S) if isinstance(it, shoal.Message)).data == b"to all"
            payload.send("ship", "through the noise")
    finally:
        enough.set()
    babbling.join()
    wait_until(lambda: demo.alarmed(f"has trouble with its payload at {babbler.name}"), "an alarm")

    # A program that leaves within 10 s is not missed.
    dying = fleet.start("dying", sys.executable, "-uc", IDLER, demo.port)
    dying.says(r"^\d+\n")
    settled_s = good[0].state.time_s + 15
    wait_until(lambda: good[0].state.time_s > settled_s, "it has settled")
    assert not demo.alarmed("has lost its payload")
    dying.child.kill()
    wait_until(lambda: demo.alarmed("has lost its payload"), "an alarm")

    good[0].contact("gate")
    assert demo.process.child.wait(2 * PATIENCE_S) == 0
    assert json.loads((demo.out / "summary.json").read_text())["passed"]
    for payload in good:
        payload.close()
        lines = [it for it in payload.events() if isinstance(it, shoal.LineStart | shoal.LineEnd)]
        assert len(lines) >= 4 and [type(it) for it in lines] == [shoal.LineStart, shoal.LineEnd] * (len(lines) // 2)


class Aboard:
    """A coordinator and one agent as at sea, with the boat still on deck."""

    def __init__(self, fleet: Fleet) -> None:
        mission = fleet.folder / "mission.toml"
        mission.write_text((EXAMPLES / "boats.toml").read_text() + CHANNEL)
        coordinator, self.address = fleet.coordinator(mission)
        self.ship = shoal.Ship(coordinator.says(r"(http://\S+)"))
        self.fleet, self.port, self.hull = fleet, free_address(), fleet.example_boat("boat1")
        self.agent = self.start()

    def start(self) -> Process:
        agent = self.fleet.agent("boat1", self.address, "--vehicle", self.hull, "--payload", self.port)
        agent.says("payloads connect to")
        return agent

    def kill(self) -> None:
        self.agent.child.kill()
        self.agent.child.wait()

    def deliver(self, text: str) -> None:
        number = self.ship.send("boat1", text)
        receipts = lambda: [it for it in self.ship.messages() if isinstance(it, shoal.Receipt)]  # noqa: E731
        wait_until(lambda: (number, "delivered") in [(it.number, it.state) for it in receipts()], "a receipt")


def test_a_message_waits_for_a_program_and_is_handed_over_once_though_the_agent_is_killed(fleet: Fleet) -> None:
    aboard = Aboard(fleet)
    aboard.deliver("first")
    aboard.kill()
    aboard.agent = aboard.start()
    program = Program(aboard.port)
    first = program.hears("message")
    assert first["message"] == {"from": "ship", "base64": base64.b64encode(b"first").decode()}
    # `queued` comes once the state is saved. By the second, that state says that the message was handed over.
    for _ in range(2):
        program.say({"send": {"to": "ship", "text": "seen"}})
        program.hears("queued")
    aboard.kill()
    aboard.agent = aboard.start()
    aboard.deliver("second")
    second = Program(aboard.port).hears("message")
    assert base64.b64decode(second["message"]["base64"]) == b"second" and second["serial"] > first["serial"]


def test_the_package_outlasts_a_killed_agent_and_loses_nothing(fleet: Fleet) -> None:
    aboard = Aboard(fleet)
    with shoal.Payload(aboard.port, timeout_s=PATIENCE_S) as payload:
        messages = (it.data for it in payload.events(PATIENCE_S) if isinstance(it, shoal.Message))
        aboard.ship.send("boat1", "first")
        assert next(messages) == b"first"
        # The agent may not have saved that it handed this over, and would then do so again.
        aboard.kill()
        wait_until(lambda: payload.state is None, "the loss is seen")
        payload.sample({"turbidity_ntu": 42})
        sending = threading.Thread(target=payload.send, args=("ship", "meanwhile"))
        sending.start()
        aboard.agent = aboard.start()
        sending.join()
        aboard.ship.send("boat1", "second")
        assert next(messages) == b"second"
    wait_until(lambda: [it.value for it in aboard.ship.samples()] == [42], "the sample")
    received = lambda: [it.data for it in aboard.ship.messages() if isinstance(it, shoal.Message)]  # noqa: E731
    wait_until(lambda: received() == [b"meanwhile"], "the message")

"""The installed Python package against real processes, beginning with the manual's own examples."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import shoal
from conftest import EXAMPLES, PATIENCE_S, SHOAL, Fleet, wait_until
from demos import LINGER, TOKEN, Demo, free_address, write_picture

MANUAL = (Path(__file__).parents[2] / "docs/python.md").read_text()


def blocks(language: str) -> list[str]:
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


def test_the_manuals_examples_are_well_typed_and_its_payload_has_ten_lines(tmp_path: Path) -> None:
    for name, text in zip(("payload.py", "watch.py"), blocks("python"), strict=True):
        (tmp_path / name).write_text(text)
    subprocess.run([sys.executable, "-m", "mypy", "--strict", "."], cwd=tmp_path, check=True)
    assert len(blocks("python")[0].splitlines()) <= 10


def test_the_manuals_examples_do_what_it_says(fleet: Fleet) -> None:
    demo = Demo(fleet, more=blocks("toml")[0] + LINGER)
    # Nothing listens at the proxy's address, so a script that used it would fail.
    proxy = f"http://{free_address()}"
    python = ["env", f"SHOAL_TOKEN={TOKEN}", f"http_proxy={proxy}", "no_proxy=", "NO_PROXY=", sys.executable, "-uc"]
    payload_text, script_text = blocks("python")
    payload = fleet.start("payload", *python, payload_text.replace("127.0.0.1:4720", demo.port))
    script = fleet.start("script", *python, script_text.replace("127.0.0.1:4780", demo.console))
    script.says("x4 says got hello\nx4 measures turbidity_ntu 3.5\n")
    with shoal.Payload(demo.port) as opener:
        opener.contact("gate")
    script.says("all are aboard")
    payload.says("sonar on\nsonar off\n")
    assert script.child.wait(PATIENCE_S) == 0 and payload.child.poll() is None

    samples = demo.ship.get("/api/samples")["samples"]
    assert {(it["vehicle"], it["channel"], it["value"]) for it in samples} == {("x4", "turbidity_ntu", 3.5)}
    messages = {(it["from"], it["to"], it["state"], it["base64"]) for it in demo.ship.get("/api/messages")["messages"]}
    assert messages == {("ship", "x4", "delivered", None), ("x4", "ship", "received", "Z290IGhlbGxv")}
    ended = demo.ship.fleet()
    (ticket,) = (ticket for ticket in ended.commands if ticket.text == "recall: all")
    assert (ticket.id, ticket.vehicles) == ("home-early", {"x1": "acknowledged", "x4": "acknowledged"})
    assert ended.done < 1 and {it.whereabouts for it in ended.vehicles.values()} == {"recovered"}


def test_all_that_a_payload_sends_arrives_and_each_refusal_surfaces(
    fleet: Fleet, caplog: pytest.LogCaptureFixture
) -> None:
    demo = Demo(fleet)
    ship = demo.ship
    with shoal.Payload(demo.port) as payload:
        wait_until(lambda: payload.state and payload.state.position, "a position")
        assert payload.state.position.lat == pytest.approx(38.69, abs=0.01)
        for refused, advice in [
            (lambda: payload.send("x9", "hello"), "no `x9`"),
            (lambda: payload.send("ship", bytes(5000)), "4096 bytes at most"),
            (lambda: payload.send("ship", bytes(50_000)), "too long"),
            (lambda: payload.picture(fleet.folder / "absent.png"), "cannot be read"),
            (lambda: payload.contact("pot", confidence=2), "from 0 to 1"),
            (lambda: ship.order("hold", "x9"), "no vehicle `x9`"),
            (lambda: ship.png(7), "no picture 7"),
            (shoal.Ship(demo.console, token="wrong").fleet, "token"),
        ]:
            with pytest.raises(shoal.RefusedError, match=advice):
                refused()

        payload.sample({"turbidity_ntu": float("nan"), "other": None})
        payload.sample({"": 1})
        wait_until(lambda: caplog.messages, "a warning")
        assert len(caplog.messages) == 1 and "a sample's name" in caplog.messages[0]
        for value, count in (7.5, 1), (250, 2):
            wait_until(
                lambda value=value, count=count: (
                    payload.sample({"turbidity_ntu": value}) or len({it.value for it in ship.samples()}) == count
                ),
                "a sample",
            )
        first, *_, last = ship.samples()
        assert (first.value, last.value, last.out_of_range) == (7.5, None, "above")
        assert next(ship.samples(after=first.cursor)).cursor > first.cursor

        sent = {
            payload.send("ship", bytes(range(256)), id="once"): "message",
            payload.picture(write_picture(fleet.folder / "a.pgm"), max_bytes=200): "picture",
            payload.contact("pot", confidence=0.5, north_m=100, east_m=20): "contact",
        }
        assert sent[payload.send("ship", "not sent", id="once")] == "message"
        receipts = (it for it in payload.events(PATIENCE_S) if isinstance(it, shoal.Receipt))
        got = [next(receipts) for _ in sent]
        assert {it.number: it.kind for it in got} == sent and {it.state for it in got} == {"delivered"}

    wait_until(lambda: ship.contacts() and [it.bytes for it in ship.pictures()] == [200], "all is stored")
    (message,), (contact,), (picture,) = ship.messages(), ship.contacts(), ship.pictures()
    assert (message.sender, message.data) == ("x4", bytes(range(256)))
    assert contact.label == "pot" and contact.position == pytest.approx((100, 20), abs=1)
    assert (picture.width, picture.height) == (64, 48) and ship.png(picture.number).startswith(b"\x89PNG")
    by_link = shoal.Ship(f"http://{demo.console}/#token={TOKEN}")
    assert by_link.order("note", text="one", id="n").number == ship.order("note", text="two", id="n").number


def test_with_nobody_there_each_end_says_so_and_gives_the_id_to_try_again(caplog: pytest.LogCaptureFixture) -> None:
    with shoal.Payload(free_address(), timeout_s=0.1) as payload:
        for end in payload, shoal.Ship(free_address(), timeout_s=0.1):
            with pytest.raises(shoal.NoAnswerError) as raised:
                end.send("x1", "hello", id="mine")
            assert raised.value.id == "mine"
        wait_until(lambda: "no agent at" in caplog.text, "a warning")
        assert payload.state is None
    with pytest.raises(shoal.Error, match="closed"):
        payload.sample({"a": 1})


def test_a_script_outlasts_a_killed_coordinator_and_its_order_is_not_repeated(fleet: Fleet) -> None:
    mission = EXAMPLES / "boats.toml"
    coordinator, _ = fleet.coordinator(mission)
    console = coordinator.says(r"http://([\d.:]+)/")
    ship = shoal.Ship(console, timeout_s=PATIENCE_S)
    watching, before = ship.watch(), ship.order("note", text="before", id="a")
    next(watching)
    coordinator.child.kill()
    coordinator.child.wait()
    fleet.start("restarted", SHOAL, "coordinator", mission, "--listen", "127.0.0.1:0", "--console", console)
    assert ship.order("note", text="again", id="a").number == before.number
    after = ship.order("note", text="after")
    wait_until(lambda: after.id in [ticket.id for ticket in next(watching).commands], "the stream goes on")

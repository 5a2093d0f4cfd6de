"""An agent whose serial modem is missing at first, then plugged in, pulled out and plugged in again."""

import os
import select
import time

from conftest import EXAMPLES, Fleet


def test_a_modem_is_reported_while_it_is_gone_and_set_up_whenever_it_comes(fleet: Fleet) -> None:
    _, ship = fleet.coordinator(EXAMPLES / "boats.toml")
    port = fleet.folder / "ttyUSB0"
    agent = fleet.agent("boat1", ship, "--vehicle", fleet.example_boat("boat1"), "--modem", f"evologics:{port}")
    replies = {b"+++AT?MODE": b"ERROR WRONG FORMAT", b"AT?AL": b"3", b"AT@ZF0": b"OK", b"AT@ZU1": b"[*]OK"}
    for times in (1, 2):
        agent.says(r'ttyUSB0@19200: it cannot be opened[^\n]*kind="alarm"', times)
        master, slave = os.openpty()
        port.symlink_to(os.ttyname(slave))
        commands = []
        while b"AT?CLOCK" not in commands or not (times == 2 or agent.said("its devices work again")):
            assert select.select([master], [], [], 60)[0] and len(commands) < 100
            commands.append(os.read(master, 100).removesuffix(b"\r"))
            os.write(master, replies.get(commands[-1], b"%d" % (time.monotonic() * 1e6 % 2**32)) + b"\r\n")
        assert commands[:4] == list(replies)
        port.unlink()
        os.close(master)
        os.close(slave)

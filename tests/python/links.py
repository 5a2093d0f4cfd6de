"""A tank of Nanomodems and a radio that can be cut, for processes that run in real time with no ocean."""

import contextlib
import os
import re
import select
import socket
import threading
import time

# From the start of a frame until it has been heard whole.
AIRTIME_S = 0.4


def micros() -> int:
    return int(time.monotonic() * 1e6)


class Tank:
    """Every modem hears every other, at no distance. Their timers are all this machine's uptime."""

    def __init__(self) -> None:
        self.terminals: list[int] = []

    def modem(self) -> str:
        master, slave = os.openpty()
        self.terminals.append(master)
        threading.Thread(target=self.serve, args=[master], daemon=True).start()
        return f"nanomodem:{os.ttyname(slave)}"

    def serve(self, terminal: int) -> None:
        with contextlib.suppress(OSError):
            while command := os.read(terminal, 200):
                if sent := re.fullmatch(rb"\$B(\d\d)(.*)T(\d{14})", command, re.DOTALL):
                    heard = b"#B007%s%sT%s\r\n" % sent.groups()
                    delay_s = (int(sent[3]) - micros()) / 1e6 + AIRTIME_S
                    threading.Timer(delay_s, self.carry, [terminal, heard]).start()
                    reply = b"$B" + sent[1]
                else:
                    timer = b"#XTE%014d" % micros()
                    reply = {b"$?": b"#A007V21941", b"$XTE": timer, b"$XTG": timer}.get(command, b"E")
                os.write(terminal, reply + b"\r\n")

    def carry(self, sender: int, heard: bytes) -> None:
        for terminal in self.terminals:
            if terminal != sender:
                os.write(terminal, heard)


class Radio(threading.Thread):
    """Relays one vehicle's datagrams to the ship and back, while it is `up`."""

    def __init__(self, ship: str) -> None:
        super().__init__(daemon=True)
        host, port = ship.split(":")
        self.ship, self.up = (host, int(port)), True
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.socket.getsockname()[1]}"
        self.start()

    def run(self) -> None:
        vehicle = self.ship
        while select.select([self.socket], [], [], 60)[0]:
            packet, source = self.socket.recvfrom(65536)
            vehicle = vehicle if source == self.ship else source
            if self.up:
                self.socket.sendto(packet, vehicle if source == self.ship else self.ship)

"""ArduSub and ArduRover in pymavlink, sharing no code with Shoal's driver or its emulator.

The rules are those of ArduPilot's message handlers and default failsafes. Whatever ArduPilot would drop without a word
is dropped here too, and noted in `breaches`. The hull is one of `shoal ocean`'s, driven by thrust over JSON lines.
"""

import cmath
import contextlib
import json
import math
import socket
import threading
from collections.abc import Iterator

from pymavlink.dialects.v20 import ardupilotmega as mav

TICK_S = 0.2
GROUND_STATION = 255
POSITION, VELOCITY, ACCELERATION, YAW, YAW_RATE = 7, 7 << 3, 7 << 6, 1 << 10, 1 << 11
Message = mav.MAVLink_message


def clamp(value: float, most: float) -> float:
    return max(-most, min(most, value))


class Autopilot(threading.Thread):
    kind: int
    modes: dict[int, str]
    parameters: dict[str, float]

    def __init__(self, hull: str) -> None:
        super().__init__(daemon=True)
        host, port = hull.rsplit("/", 1)[1].split(":")
        self.hull = socket.create_connection((host, int(port)))
        self.hull.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.link = socket.socket(type=socket.SOCK_DGRAM)
        self.link.bind(("127.0.0.1", 0))
        self.link.setblocking(False)
        self.device = f"mavlink:udp://127.0.0.1:{self.link.getsockname()[1]}"
        self.peer: tuple[str, int] | None = None
        self.mav = mav.MAVLink(self, srcSystem=7, srcComponent=1)
        self.mode, self.armed, self.leaking = "MANUAL", False, False
        self.now = self.station_seen = self.targeted = self.heading = 0.0
        self.periods = {mav.MAVLINK_MSG_ID_HEARTBEAT: 1.0}
        self.sent: dict[int, float] = {}
        self.sensors: dict = {}
        self.breaches: set[str] = set()
        self.feed_errors_m: list[float] = []
        self.start()

    def write(self, packet: bytes) -> None:
        if self.peer:
            self.link.sendto(packet, self.peer)

    def messages(self) -> Iterator[Message]:
        with contextlib.suppress(BlockingIOError):
            while True:
                packet, self.peer = self.link.recvfrom(65536)
                yield from self.mav.parse_buffer(packet) or []

    def run(self) -> None:
        unread = b""
        with contextlib.suppress(ConnectionError):
            while received := self.hull.recv(1 << 20):
                *lines, unread = (unread + received).split(b"\n")
                if not lines:
                    continue
                # Samples that piled up count as one tick, so that a busy machine trips no failsafe.
                self.now += TICK_S
                fresh = {key: value for line in lines for key, value in json.loads(line).items() if value is not None}
                self.sensors |= fresh
                for message in self.messages():
                    self.receive(message)
                self.watch()
                self.report("gps" in fresh)
                drive = {"actuators": self.thrust()} if self.armed else None
                self.hull.sendall(json.dumps({"drive": drive}).encode() + b"\n")

    def receive(self, message: Message) -> None:
        name, from_station = message.get_type(), message.get_srcSystem() == GROUND_STATION
        if getattr(message, "target_system", 7) != 7:
            self.breaches.add(f"{name} for another system")
        elif name == "HEARTBEAT":
            self.station_seen = self.now if from_station else self.station_seen
        elif name == "COMMAND_LONG":
            self.mav.command_ack_send(message.command, self.command(message))
        elif name == "PARAM_REQUEST_READ":
            if message.param_id in self.parameters:
                self.mav.param_value_send(message.param_id.encode(), self.parameters[message.param_id], 9, 1, 0)
        elif name == "GPS_INPUT":
            if message.fix_type >= 3 and self.sensors["depth_m"] < 0.15:
                gps = self.sensors["gps"]
                self.feed_errors_m.append(
                    math.hypot(message.lat - gps["lat"] * 1e7, message.lon - gps["lon"] * 1e7) / 90
                )
        elif not self.steer(name, message, from_station):
            self.breaches.add(f"{name} with mask {getattr(message, 'type_mask', None)} dropped in {self.mode}")

    def command(self, message: Message) -> int:
        if message.command == mav.MAV_CMD_DO_SET_MODE and message.param1 == 1 and message.param2 in self.modes:
            self.mode = self.modes[int(message.param2)]
        elif message.command == mav.MAV_CMD_COMPONENT_ARM_DISARM and message.param2 == 0:
            self.armed = message.param1 == 1
        elif message.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL and message.param2 > 0:
            self.periods[int(message.param1)] = message.param2 / 1e6
        else:
            self.breaches.add(f"command {message.command} with {message.param1}, {message.param2}")
            return mav.MAV_RESULT_DENIED
        return mav.MAV_RESULT_ACCEPTED

    def watch(self) -> None:
        if self.armed and self.mode != "MANUAL" and self.now - self.station_seen > 5:
            self.breaches.add("the ground station's heartbeat was lost")
            self.armed = False

    def report(self, fixed: bool) -> None:
        sensors, encode = self.sensors, self.mav
        angles = [math.radians((sensors[f"{axis}_deg"] + 180) % 360 - 180) for axis in ("roll", "pitch", "heading")]
        forward, starboard = sensors.get("over_ground_mps", [0, 0])
        velocity = complex(forward, starboard) * complex(math.cos(angles[2]), math.sin(angles[2])) * 100
        number = next(number for number, name in self.modes.items() if name == self.mode)
        depth_mm = int(sensors["depth_m"] * 1000)
        messages = [
            encode.heartbeat_encode(self.kind, mav.MAV_AUTOPILOT_ARDUPILOTMEGA, 1 | self.armed << 7, number, 4),
            encode.attitude_encode(0, *angles, *map(math.radians, sensors["rates_dps"])),
            # Neither altitude is any use as a depth: both have the GPS's in them.
            encode.global_position_int_encode(0, 0, 0, 48_000, 48_000, int(velocity.real), int(velocity.imag), 0, 0),
            encode.sys_status_encode(0, 0, 0, 0, 16_000, -1, int(sensors.get("battery_pct", -1)), 0, 0, 0, 0, 0, 0),
            encode.scaled_pressure2_encode(0, 1020 + depth_mm / 10, 0, 1500),
        ]
        for message in messages:
            if self.now - self.sent.get(message.id, -9) >= self.periods.get(message.id, math.inf) - 0.01:
                self.sent[message.id] = self.now
                encode.send(message)
        if fixed and mav.MAVLINK_MSG_ID_GPS_RAW_INT in self.periods:
            lat, lon = (round(sensors["gps"][axis] * 1e7) for axis in ("lat", "lon"))
            course = int(math.degrees(cmath.phase(velocity)) % 360 * 100)
            encode.gps_raw_int_send(0, 3, lat, lon, 0, 80, 120, int(abs(velocity)), course, 14, h_acc=1000)
        # One that Shoal has no use for.
        encode.ahrs2_send(*angles, 0, 0, 0)
        if self.leaking and self.now - self.sent.get(-1, -99) > 20:
            self.sent[-1] = self.now
            encode.statustext_send(mav.MAV_SEVERITY_CRITICAL, b"Leak Detected")

    def turn(self) -> float:
        """The rate of turn that is lacking, in rad/s."""
        error = (self.heading - math.radians(self.sensors["heading_deg"]) + math.pi) % math.tau - math.pi
        return clamp(0.6 * error, 0.4) - math.radians(self.sensors["rates_dps"][2])

    def steer(self, name: str, message: Message, from_station: bool) -> bool:
        raise NotImplementedError

    def thrust(self) -> list[float]:
        raise NotImplementedError


class Rover(Autopilot):
    kind = mav.MAV_TYPE_SURFACE_BOAT
    modes = {0: "MANUAL", 4: "HOLD", 15: "GUIDED"}
    parameters = {"SYSID_MYGCS": 255, "WP_SPEED": 2.0, "FS_GCS_ENABLE": 2, "FS_ACTION": 2}
    speed_mps = trim = 0.0
    southbound_s = 0.0

    def steer(self, name: str, message: Message, from_station: bool) -> bool:
        if name != "SET_POSITION_TARGET_LOCAL_NED" or message.coordinate_frame != mav.MAV_FRAME_LOCAL_NED:
            return False
        mask = message.type_mask
        if not mask & ACCELERATION or not mask & POSITION or mask & 0x18 or not mask & YAW_RATE:
            return False
        if self.mode != "GUIDED":
            # A target or two cross with a change of mode.
            return True
        self.speed_mps = min(math.hypot(message.vx, message.vy), self.parameters["WP_SPEED"])
        if mask & YAW:
            self.heading = math.atan2(message.vy, message.vx)
        else:
            self.heading, self.speed_mps = message.yaw, math.copysign(self.speed_mps, message.vx)
        self.targeted = self.now
        return True

    def thrust(self) -> list[float]:
        if self.mode != "GUIDED" or self.now - self.targeted > 3:
            return [0.0, 0.0]
        made_mps = self.sensors.get("over_ground_mps", [0])[0]
        if made_mps > 0.5 and math.cos(math.radians(self.sensors["heading_deg"])) < -0.9:
            self.southbound_s += TICK_S
        self.trim = clamp(self.trim + 0.03 * (self.speed_mps - made_mps), 0.7)
        ahead, turn = clamp(self.trim + 0.3 * (self.speed_mps - made_mps), 0.7), 0.8 * self.turn()
        return [ahead + turn, ahead - turn]


class Sub(Autopilot):
    kind = mav.MAV_TYPE_SUBMARINE
    modes = {2: "ALT_HOLD", 4: "GUIDED", 19: "MANUAL"}
    parameters = {"MAV_GCS_SYSID": 255, "FS_GCS_ENABLE": 2, "FS_PILOT_INPUT": 2, "FS_LEAK_ENABLE": 1}
    sticks = (0.0, 0.0)
    piloted = depth_m = 0.0

    def steer(self, name: str, message: Message, from_station: bool) -> bool:
        if name == "RC_CHANNELS_OVERRIDE" and from_station:
            self.piloted = self.now
            pulses = (message.chan5_raw, message.chan6_raw)
            self.sticks = tuple((pulse - 1500) / 400 if pulse else 0 for pulse in pulses)
            return message.chan3_raw in (0, 1500) and all(abs(stick) <= 1 for stick in self.sticks)
        if name == "SET_ATTITUDE_TARGET" and message.type_mask & 1 << 6 and self.mode == "ALT_HOLD":
            w, x, y, z = message.q
            self.heading = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
            return True
        # Before 4.1, all three position bits must be clear.
        if name == "SET_POSITION_TARGET_GLOBAL_INT" and not message.type_mask & POSITION and self.mode == "ALT_HOLD":
            self.depth_m = -message.alt
            return True
        return False

    def watch(self) -> None:
        super().watch()
        if self.armed and self.now - self.piloted > 3:
            self.breaches.add("Lost manual control")
            self.armed = False

    def thrust(self) -> list[float]:
        if self.mode != "ALT_HOLD":
            return []
        ahead, aside = (0.85 * math.copysign(abs(stick) ** 1.5, stick) for stick in self.sticks)
        turn = 0.06 * self.turn() + 0.01 * math.radians(self.sensors["rates_dps"][2])
        down = clamp(0.04 * (self.depth_m - self.sensors["depth_m"]), 0.05) + (0.017 if self.depth_m > 0 else 0)
        level = [ahead - aside - turn, ahead + aside + turn, ahead + aside - turn, ahead - aside + turn]
        return [*level, *[down] * 4]

"""The logger on littlefs in memory, with sensors and a clock that a test sets by hand."""

# ruff: noqa: E402, F821
import io
import json
import sys

import vfs
import virtual_flash

START_S = 1_622_505_600  # 2021-06-01


class Time:
    """Stands in for `time`, and moves only when the code sleeps."""

    now_ms = 0
    ticks_ms = staticmethod(lambda: Time.now_ms)
    ticks_add = staticmethod(lambda a, b: a + b)
    ticks_diff = staticmethod(lambda a, b: a - b)

    @staticmethod
    def sleep_ms(duration_ms):
        Time.now_ms += duration_ms


sys.modules["time"] = Time
from stubble_protocol import messages
from stubble_station.boards import Board
from stubble_station.clock import Clock
from stubble_station.command_handler import CommandHandler
from stubble_station.drivers import Sensor
from stubble_station.flash import replace_file
from stubble_station.logger import Logger
from stubble_station.timekeeper import Timekeeper

# Raw readings, by a sensor's kind. One that is not here does not answer.
readings = {"tipping_bucket": [0], "bme280": [20.0, 50.0, 1000.0], "battery": [2.1]}


class Fixed(Sensor):
    """A sensor that returns whatever `readings` holds for its kind."""

    def __init__(self, kind):
        self.kind = kind

    def read(self):
        return readings[self.kind]


class Rig(Board):
    """A board whose sensors are all Fixed, and which has no driver for "lidar"."""

    def sensor(self, spec):
        if spec["sensor"] == "lidar":
            raise ValueError("no driver")
        return Fixed(spec["sensor"])


class Settings:
    """The settings of a test station."""

    station, topic_root, broker_host, broker_password, ntp_host = "a", "t", "1.2.3.4", "", ""
    day_shift_s, broker_port, send_every_s, tls, simulated = 0, 1, 300, False, False


class PowerCut(BaseException):
    """Raised from inside a flash write when the power fails."""


class Power:
    """Counts writes and erases, and fails at the one numbered `cut_at`."""

    count = cut_at = 0

    @staticmethod
    def on_write(_ms):
        Power.count += 1
        if Power.count == Power.cut_at:
            raise PowerCut


def boot(image=None, time_s=None):
    """Boot the logger from a flash image, or the flash in use. Set the clock if given `time_s`."""
    global flash, device, clock, logger, handler, tables
    blank = "flash" not in globals()
    if not blank:
        vfs.umount(virtual_flash.MOUNT)
    flash = io.BytesIO(b"\xff" * 4096 * BLOCKS if blank else image or flash.getvalue())
    device = virtual_flash.BlockDevice(flash, BLOCKS, Power.on_write)
    virtual_flash.mount(device, blank)
    if blank:
        replace_file("program", PROGRAM.encode())
    clock, board = Clock(), Rig(None)
    logger = Logger(Settings, board, clock)
    handler = CommandHandler("a", clock, logger, Timekeeper(clock, board, logger, START_S))
    tables = logger.log.tables
    if time_s is not None:
        handler.timekeeper.offer((START_S + time_s) * 1000, 3)
    run_end_of_day()


def run_end_of_day():
    """Do all the end-of-day work that is due."""
    while logger.step_end_of_day():
        pass


def scans(count, then=run_end_of_day):
    """Run `count` scans on schedule, calling `then` after each."""
    scan_ms = logger.program.scan_s * 1000
    for _ in range(count):
        Time.sleep_ms(scan_ms - clock.now_ms() % scan_ms)
        logger.scan(clock.now_ms() // 1000)
        then()


def dump(name):
    """List a table's records as dicts, with `at` in seconds from START_S.

    A damaged record has only its `number`.
    """
    rows, table = [], tables[name]
    while found := table.records(rows[-1]["number"] + 1 if rows else 0, 4096):
        for number, one in found:
            fields = dict(one.values, at=one.time_s - START_S, flags=one.flags) if one else {}
            rows.append(dict(fields, number=number))
    return rows


def command(kind, body):
    """Pass a message to the command handler, and return its decoded reply."""
    return json.loads(messages.unseal(handler.handle(kind, body, False)[-1])[1])


def request(**asked):
    """Send a technician's request, and return its decoded reply."""
    return command(messages.REQUEST, json.dumps(asked).encode())


boot(time_s=0)

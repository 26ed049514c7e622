"""The power fails at every write and erase of each thing that a station does to its flash.

STUBBLE_TEST_EVERY_CUT=1 tears each write at five points, and starts from many more states.
"""

import os

import pytest

from tests.support import day, wheat_setup

EVERY = bool(os.environ.get("STUBBLE_TEST_EVERY_CUT"))
TEARS = [0, 1, 4, 7, 8] if EVERY else [4, 8]
MIDNIGHT = 288 * 11 - 1

SWEEP = """
    from stubble_station.link.session import Session
    job, starts, tears, setups, program = GIVEN

    class Host:
        "A link, its stream, and a broker and host that acknowledge whatever they are sent."
        waiting = b""
        is_up = name_server = close = staticmethod(lambda: True)

        def open_tcp(self, *_):
            return self

        def read(self):
            data, self.waiting = self.waiting, b""
            return data

        def write(self, data):
            if data[0] == 0x30:
                batch = messages.decode_batch(messages.unseal(data[data.index(b"/up") + 3 :])[1])
                ack = messages.Ack(batch.log_id, batch.token, 0, 10**6, (START_S + now_s) * 1000).encode()
                self.waiting = bytes((0x30, len(ack) + 3, 0, 1, 116)) + ack
            else:
                self.waiting = b"\\x20\\x02\\0\\0" if data[0] == 0x10 else b"\\x90\\x03\\0\\1\\0"
            return len(data)

    def acknowledge():
        for _ in Session(Settings, Host(), clock, handler).upload():
            pass
        assert handler.next_to_send() is None and clock.is_set()

    JOBS = {
        "append": lambda: scans(1),
        "day's end": lambda: scans(1),
        "acknowledgement": acknowledge,
        "program": lambda: (command(messages.PROGRAM, program.encode()), scans(1)),
        "setup": lambda: (command(messages.SETUP, bytes.fromhex(setups[1])), run_end_of_day()),
        "boot": lambda: boot(time_s=now_s),
    }

    def everything():
        return {name: dump(name) for name in tables}

    def carry_on():
        "To past the next midnight, with any command sent again, as the host would."
        boot(time_s=now_s + 300)
        if job in ("program", "setup"):
            JOBS[job]()
        boot(time_s=(now_s // 86400 + 1) * 86400)
        scans(1)
        days = [one["at"] for one in dump("station-daily")]
        return days, [(one["at"], one["setup_id"], one["soil_mm"]) for one in dump("station-budget")]

    def attempt(image, cut_at, torn_at):
        boot(image, None if job == "acknowledgement" else now_s)
        saved, old_ids = everything(), handler.command_ids()
        Power.count, Power.cut_at = 0, cut_at
        virtual_flash.BlockDevice.torn_at = torn_at
        try:
            JOBS[job]()
            was_cut = False
        except PowerCut:
            was_cut = True
        writes, Power.cut_at = Power.count, 0
        assert was_cut == bool(cut_at)
        boot()
        for name, rows in everything().items():
            assert all("at" in row for row in rows), "a damaged record"
            kept = [row for row in saved.get(name, []) if row["number"] >= rows[0]["number"]]
            assert rows[: len(kept)] == kept and len(kept) >= len(saved.get(name, [])) - 2 * 481
        assert set(saved) <= set(tables)
        allowed = old_ids + (messages.command_id(program.encode()), messages.command_id(bytes.fromhex(setups[1])))
        assert all(one in allowed for one in handler.command_ids())
        return writes, carry_on()

    command(messages.SETUP, bytes.fromhex(setups[0]))
    cuts = done = 0
    for start in starts:
        boot(image if done else None, done * 300)
        scans(start - done)
        done, now_s, image = start, start * 300, flash.getvalue()
        writes, uncut = attempt(image, 0, 8)
        assert uncut[0] == [86400 * (at + 1) for at in range(now_s // 86400 + 1)]
        for cut_at in range(1, writes + 1):
            for torn_at in tears:
                assert attempt(image, cut_at, torn_at)[1] == uncut, (start, cut_at, torn_at)
                cuts += 1
    answer(cuts)
"""
# How many records there are before the job. 481 fill a file, and by 2,886 the flash is full.
STARTS = {
    "append": [*range(1, 480, 17), 480, 481, 482, 2885, 2886] if EVERY else [1, 481, 2886],
    "day's end": [287, 575, 863, 1439, MIDNIGHT] if EVERY else [287, MIDNIGHT],
    "acknowledgement": [1, 40, 300, 600] if EVERY else [300],
    "program": [0, 50, 287, 481, 2886] if EVERY else [0, 481],
    "setup": [1, 600, MIDNIGHT] if EVERY else [600],
    "boot": [1, 287, 2886] if EVERY else [287],
}


@pytest.mark.parametrize("job", STARTS)
def test_saved_records_are_whole_and_the_day_is_applied_once(rig, compiled, job):
    setups = [wheat_setup().body.hex(), wheat_setup(day=day("2021-06-01"), soil_mm=20.0).body.hex()]
    hourly = '[[table]]\nname = "hourly"\ninterval_s = 3600\ncolumns = [{ process = "sample", of = "rh_pct" }]'
    program = compiled(("scan_s = 10", "scan_s = 300"), (", high = 650", ""), more=hourly)
    cuts = rig(SWEEP, [job, STARTS[job], TEARS, setups, program])
    print(f"{job}: {cuts} cuts")
    assert cuts >= len(TEARS) * len(STARTS[job])

"""An SDI-12 wire with its UART and buffer, and probes. Times are in microseconds."""

from chips.bench import clock, reflected_crc

CHARACTER_US = 1e7 / 1200


def with_crc(text):
    """Append the three characters of SDI-12's CRC to a reply."""
    crc = reflected_crc(text.encode(), "11000000000000101")
    return text + "".join(chr(64 + part) for part in (crc // 4096, crc // 64 % 64, crc % 64))


class Probe:
    """An SDI-12 probe, whose `pages` are its replies to D0, D1 and so on.

    `spoilt` holds, by command, bad replies to send before the right one.
    """

    def __init__(self, address, pages, wait_s=1, ready_ms=400, wake_ms=0, request=True):
        self.address, self.pages = address, pages
        self.wait_s, self.ready_ms, self.wake_ms, self.request = wait_s, ready_ms, wake_ms, request
        self.spoilt = {}
        self.aborted = 0
        self.has_data = False
        self.request_us = None
        self._ready_us = self._awake_from_us = self._awake_until_us = 0

    def hear_break(self, end_us):
        if end_us < self._ready_us:
            self.aborted += 1
            self.has_data, self.request_us, self._ready_us = False, None, 0
        if end_us > self._awake_until_us:
            self._awake_from_us = end_us + self.wake_ms * 1000
        self._awake_until_us = max(end_us, self._awake_from_us) + 100_000

    def hear(self, command, start_us, end_us):
        if not max(self._awake_from_us, self._ready_us) <= start_us <= self._awake_until_us:
            return None
        if command[0] != self.address:
            self._awake_until_us = 0
            return None
        body = command[1:-1]
        if body[0] == "D":
            page = int(body[1:])
            there = self.has_data and page < len(self.pages)
            reply = with_crc(self.address + (self.pages[page] if there else ""))
        else:
            assert body == "MC" or (body[:2] == "MC" and 1 <= int(body[2:]) <= 9), command
            count = sum(page.count("+") + page.count("-") for page in self.pages)
            reply = f"{self.address}{self.wait_s:03d}{count}"
            self.has_data = True
            if self.wait_s:
                self._ready_us = end_us + 15_000 + 7 * CHARACTER_US + self.ready_ms * 1000
                self.request_us = self._ready_us if self.request else None
        if self.spoilt.get(body):
            reply = self.spoilt[body].pop(0)
        self._awake_until_us = end_us + 15_000 + (len(reply) + 2) * CHARACTER_US + 100_000
        return reply + "\r\n"


class Wire:
    """An SDI-12 line, acting as both the UART and the direction pin.

    With `echo_us`, it receives its own transmissions that much later.
    """

    def __init__(self, *probes, echo_us=None):
        self.probes = list(probes)
        self.echo_us = echo_us
        self.noisy = False
        self.driving = False
        self.log = []
        self._baud = 1200
        self._incoming = []
        self._sent_us = self._break_us = self._held_us = self._active_us = 0
        self._addressed = None

    def _talk(self, text, start_us):
        for i, character in enumerate(text):
            # As slow as is allowed: 1.66 ms between characters.
            end_us = start_us + CHARACTER_US + i * (CHARACTER_US + 1660)
            self._incoming.append((end_us, ord(character)))
        self._active_us, self._held_us = end_us, end_us + 7500

    def _catch_up(self):
        for probe in self.probes:
            if probe.request_us is not None and probe.request_us <= clock.us:
                self._talk(probe.address + "\r\n", probe.request_us)
                probe.request_us = None

    def value(self, level):
        self._catch_up()
        if level:
            assert clock.us >= self._held_us, "talking over a probe"
        elif self.driving:
            assert 0 <= clock.us - self._sent_us <= 7500, "let go too soon or too late"
        self.driving = bool(level)

    def init(self, baudrate, bits, parity, stop):
        assert (bits, parity, stop) == (7, 0, 1)
        assert clock.us >= self._sent_us, "reconfigured in mid-character"
        self._baud = baudrate

    def write(self, data):
        assert self.driving and clock.us >= self._sent_us
        bit_us = 1e6 / self._baud
        start_us = clock.us + bit_us  # a UART starts on its own clock
        self._sent_us = start_us + 10 * bit_us * len(data)
        if self.echo_us is not None:
            for i, byte in enumerate(data):
                self._incoming.append((start_us + 10 * bit_us * (i + 1) + self.echo_us, byte))
        if data == b"\0":
            assert 9 * bit_us >= 12_000, "too short for a break"
            self._break_us = self._active_us = start_us + 9 * bit_us
            self._addressed = None
            self.log.append("break")
            for probe in self.probes:
                probe.hear_break(self._break_us)
            return
        command = data.decode()
        assert self._baud == 1200 and command[-1] == "!"
        assert start_us - self._break_us >= 8330, "too little marking"
        assert start_us - self._active_us <= 87_000, "no break after a silence"
        if self._addressed:
            assert self._addressed == command[0], "no break before another address"
            assert start_us - self._active_us >= 16_670, "retried too soon"
        self._addressed, self._active_us = command[0], self._sent_us
        self.log.append(command)
        for probe in self.probes:
            reply = probe.hear(command, start_us, self._sent_us)
            if reply:
                self._talk(reply, self._sent_us + 15_400)

    def any(self):
        self._catch_up()
        if self.noisy:
            self._incoming.insert(0, (clock.us, 0xF5))
        return sum(at_us <= clock.us for at_us, _ in self._incoming)

    def read(self, count):
        self._incoming.sort(key=lambda entry: entry[0])
        taken, self._incoming = self._incoming[:count], self._incoming[count:]
        assert len(taken) == count and taken[-1][0] <= clock.us, "this read would block"
        return bytes(byte for _, byte in taken)

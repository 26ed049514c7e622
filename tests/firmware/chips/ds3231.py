"""A virtual DS3231 real-time clock."""


class Chip:
    """A DS3231 whose time does not advance.

    `time` is its time registers in hexadecimal. Without it, the chip is newly powered.
    """

    def __init__(self, time=None):
        self.registers = bytearray(19)
        self.registers[:7] = bytes.fromhex(time or "00000001010100")
        self.registers[14:16] = b"\x1c\x08" if time else b"\x1c\x88"
        self._time_is_good = bool(time)
        self._pointer = 0

    def write(self, data):
        self._pointer = data[0]
        if data[0] < 7 and len(data) > 1:
            assert data[0] == 0 and len(data) >= 8, "the time could roll over between writes"
            self._time_is_good = True
        for byte in data[1:]:
            if self._pointer == 15:
                assert byte & 0x80 or self._time_is_good, "the flag was cleared too soon"
                # Its flags can be cleared and not set.
                byte = byte & 0x08 | byte & self.registers[15] & 0x83
            self.registers[self._pointer] = byte
            self._pointer = (self._pointer + 1) % 19

    def read(self, count):
        if self._pointer < 7:
            assert self._pointer == 0 and count >= 7, "the time could roll over between reads"
        data = bytes(self.registers[(self._pointer + i) % 19] for i in range(count))
        self._pointer = (self._pointer + count) % 19
        return data

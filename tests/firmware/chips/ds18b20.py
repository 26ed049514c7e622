"""A virtual DS18B20 temperature probe and its 1-Wire bus."""

from chips.bench import clock, reflected_crc


def with_crc(data):
    """Append the 1-Wire CRC-8 to some bytes."""
    return data + bytes([reflected_crc(data, "100110001")])


class Chip:
    """A DS18B20 whose conversions give the raw value `register`."""

    def __init__(self, register, serial=1, bits=12):
        self.rom = with_crc(bytes([0x28, serial, 0, 0, 0, 0, 0]))
        self.register = register
        self.bits = bits
        self.power_on()

    def power_on(self):
        self._held = 0x0550
        self._ready_us = None

    def convert(self):
        self._ready_us = clock.us + (750_000 >> 12 - self.bits)

    def scratchpad(self):
        if self._ready_us is not None:
            assert clock.us >= self._ready_us, "read during a conversion"
            self._held, self._ready_us = self.register, None
        config = (self.bits - 9) << 5 | 0x1F
        return with_crc(bytes([self._held & 255, self._held >> 8, 75, 70, config, 255, 12, 16]))


class OneWire:
    """An open-drain wire: chips that talk at once are ANDed. `spoil` alters what is read."""

    def __init__(self, *chips):
        self.chips = list(chips)
        self.spoil = lambda data: data
        self._said = None

    def reset(self):
        clock.us += 960
        self._said = b""
        self._talking = None
        return bool(self.chips)

    def write(self, data):
        for byte in data:
            self.writebyte(byte)

    def writebyte(self, byte):
        clock.us += 560
        assert self._said is not None, "a command without a reset"
        said = self._said = self._said + bytes([byte])
        assert said[0] in (0x55, 0xCC), said
        if len(said) < (10 if said[0] == 0x55 else 2):
            return
        self._said = None
        chosen = [chip for chip in self.chips if said[0] == 0xCC or chip.rom == said[1:9]]
        assert byte in (0x44, 0xBE), byte
        if byte == 0xBE:
            self._talking = chosen
        else:
            for chip in chosen:
                chip.convert()

    def readinto(self, buffer):
        clock.us += 560 * len(buffer)
        assert self._talking is not None, "a read without a command"
        data = bytearray(b"\xff" * 9)
        for chip in self._talking:
            for i, byte in enumerate(chip.scratchpad()):
                data[i] &= byte
        buffer[:] = self.spoil(bytes(data))[: len(buffer)]

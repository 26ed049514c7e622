"""The setup command, which gives a station's water budget its state, crop and solar table.

Days count from 1970-01-01. Water is in micrometres, stages in millionths, and every
`_q20` number is a real number times 2**20. The limits checked here are what keeps the
budget's arithmetic within 31 bits.
"""

import struct

from stubble_protocol import ProtocolError
from stubble_protocol.messages import SETUP, command_id, seal

ONE_Q20 = 1 << 20
ONE_STAGE = 1_000_000
MAX_PHASES = 12
MAX_CAPACITY_UM = 1_000_000
MAX_COEFFICIENT = 64
# In this order, each phase has a response to day length, to the maximum and to the minimum.
RESPONSES_PER_PHASE = 3
SUN_DAYS = 366
MAX_HEAT_TERMS = 4
MAX_WARM_DAYS = 30
# A day is warm if its heat, in hundreds of units, exceeds this. It is above rounding error and
# below a logger's resolution, so a mean of exactly the base is cold in both floats and integers.
WARM_DAY_Q20 = 21

_BY_PHASE, _BY_HEAT = 1, 2
_HEAD = "<BB8i"
_HEAD_SIZE = 34
_RESPONSE_SIZE = 20
_HEAT_HEAD = "<BBH"
_HEAT_TERMS_AT = _HEAD_SIZE + 4
_HEAT_TERM_SIZE = 24
_MAX_DAY = 100_000


class Setup:
    """A validated view of a setup message's body, which stays packed to save heap.

    A crop has `heat_terms`, or else Robertson's responses. A perennial has `warm_days`.
    """

    def __init__(self, body: bytes) -> None:
        if len(body) < _HEAT_TERMS_AT or body[0] not in (_BY_PHASE, _BY_HEAT):
            raise ProtocolError("unknown kind of setup")
        head: tuple[int, ...] = struct.unpack_from(_HEAD, body)
        self.phases = head[1]
        self.day, self.soil_um, self.stage, self.capacity_um = head[2:6]
        self.sowing_day, self.season_days, self.drying_q20, self.bare_factor_q20 = head[6:]
        heat: tuple[int, ...] = (0, 0, 0)
        self._factors_at = _HEAD_SIZE + self.phases * RESPONSES_PER_PHASE * _RESPONSE_SIZE
        if body[0] == _BY_HEAT:
            heat = struct.unpack_from(_HEAT_HEAD, body, _HEAD_SIZE)
            _check_range("heat terms", heat[0], 1, MAX_HEAT_TERMS)
            self._factors_at = _HEAT_TERMS_AT + heat[0] * _HEAT_TERM_SIZE + self.phases * 4
        self.heat_terms, self.warm_days, self.cutting_days = heat
        self._sun_at = self._factors_at + (self.phases + 1) * 4
        if len(body) != self._sun_at + SUN_DAYS * 4:
            raise ProtocolError("a setup of the wrong length")
        self.body = body
        self.id = command_id(body)
        self._check()

    def response(self, phase: int, index: int) -> tuple[int, ...]:
        """Return one of a phase's Robertson responses: to day length (0), tmax (1) or tmin (2).

        Its terms are the base, cap, constant, linear and quadratic, all Q20.
        """
        at = _HEAD_SIZE + (phase * RESPONSES_PER_PHASE + index) * _RESPONSE_SIZE
        return struct.unpack_from("<5i", self.body, at)

    def heat_term(self, index: int) -> tuple[int, ...]:
        """Return one term of the crop's heat-unit formula.

        It is the base, cap, the maximum's share, and the linear, quadratic and falling
        coefficients, all Q20.
        """
        return struct.unpack_from("<6i", self.body, _HEAT_TERMS_AT + index * _HEAT_TERM_SIZE)

    def rate_q20(self, phase: int) -> int:
        """Return a phase's rate of development, in phases per hundred heat units."""
        at = self._factors_at - (self.phases - phase) * 4
        return int(struct.unpack_from("<i", self.body, at)[0])

    def factor_q20(self, stage: int) -> int:
        """Return the crop's water demand over potential ET at a whole stage."""
        return int(struct.unpack_from("<i", self.body, self._factors_at + stage * 4)[0])

    def sun(self, day_of_year: int) -> tuple[int, ...]:
        """Return a day's length (1/32768 day) and extraterrestrial radiation (kJ/m²)."""
        return struct.unpack_from("<HH", self.body, self._sun_at + (day_of_year - 1) * 4)

    def encode(self) -> bytes:
        """Build the setup's message, ready to send."""
        return seal(SETUP, self.body)

    def _check(self) -> None:
        _check_range("phases", self.phases, 1, MAX_PHASES)
        _check_range("day", self.day, -_MAX_DAY, _MAX_DAY)
        _check_range("sowing day", self.sowing_day, -_MAX_DAY, _MAX_DAY)
        _check_range("season", self.season_days, 1, 366)
        _check_range("capacity", self.capacity_um, 1000, MAX_CAPACITY_UM)
        _check_range("soil water", self.soil_um, 0, self.capacity_um)
        _check_range("stage", self.stage, 0, self.phases * ONE_STAGE)
        _check_range("drying threshold", self.drying_q20, 1, ONE_Q20)
        _check_range("crop factor", self.bare_factor_q20, 0, 2 * ONE_Q20)
        for stage in range(self.phases + 1):
            _check_range("crop factor", self.factor_q20(stage), 0, 2 * ONE_Q20)
        _check_range("warm days", self.warm_days, 0, MAX_WARM_DAYS)
        _check_range("cutting days", self.cutting_days, 0, 366 if self.phases > 1 else 0)
        for index in range(self.heat_terms):
            _check_terms(self.heat_term(index))
            _check_range("share of the maximum", self.heat_term(index)[2], 0, ONE_Q20)
        for phase in range(self.phases):
            if self.heat_terms:
                _check_range("growth rate", self.rate_q20(phase), 0, ONE_Q20 * MAX_COEFFICIENT)
            else:
                for index in range(RESPONSES_PER_PHASE):
                    _check_terms(self.response(phase, index))
        for day_of_year in range(1, SUN_DAYS + 1):
            _check_range("day length", self.sun(day_of_year)[0], 0, 32768)


def pack_setup(
    *,
    day: int,
    soil_um: int,
    stage: int,
    capacity_um: int,
    sowing_day: int,
    season_days: int,
    drying_q20: int,
    bare_factor_q20: int,
    responses: list[list[int]],
    factors_q20: list[int],
    sun: list[tuple[int, int]],
    heat_terms: list[list[int]] | None = None,
    rates_q20: list[int] | None = None,
    warm_days: int = 0,
    cutting_days: int = 0,
) -> Setup:
    """Pack a budget's state, crop and solar table into a validated Setup.

    `soil_um` and `stage` are the state at the end of `day`. A crop has either `responses`, or
    `heat_terms` and `rates_q20`.
    """
    state = (day, soil_um, stage, capacity_um)
    crop = (sowing_day, season_days, drying_q20, bare_factor_q20)
    method = _BY_HEAT if heat_terms else _BY_PHASE
    parts = [struct.pack(_HEAD, method, len(factors_q20) - 1, *(state + crop))]
    if heat_terms:
        parts.append(struct.pack(_HEAT_HEAD, len(heat_terms), warm_days, cutting_days))
        parts.extend(struct.pack("<6i", *term) for term in heat_terms)
        parts.extend(struct.pack("<i", rate) for rate in rates_q20 or ())
    parts.extend(struct.pack("<5i", *response) for response in responses)
    parts.extend(struct.pack("<i", factor) for factor in factors_q20)
    parts.extend(struct.pack("<HH", *entry) for entry in sun)
    return Setup(b"".join(parts))


def _check_terms(terms: tuple[int, ...]) -> None:
    """Check the range of a base and a cap, and of the coefficients that follow them."""
    for position, term in enumerate(terms):
        limit = ONE_Q20 * 5 // 4 if position < 2 else ONE_Q20 * MAX_COEFFICIENT
        _check_range("growth coefficient", term, -limit, limit)


def _check_range(name: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise ProtocolError("%s is out of range" % name)

"""Counts the big integers that the budget makes on a 32-bit MicroPython."""

import gc
import json
import sys

# This port's collector cannot see every live object, and the count needs it off anyway.
gc.disable()
sys.path[:] = ["/input/install"]
from stubble_protocol.setup import Setup  # noqa: E402
from stubble_station import budget  # noqa: E402


class Unpacked:
    """A setup that allocates nothing when it is read."""

    def __init__(self, setup):
        for name, value in setup.__dict__.items():
            setattr(self, name, value)
        phases = range(setup.phases)
        if setup.heat_terms:
            self.terms = [setup.heat_term(index) for index in range(setup.heat_terms)]
            self.rates = [setup.rate_q20(phase) for phase in phases]
        else:
            self.responses = [[setup.response(p, i) for i in range(3)] for p in phases]
        self.factors = [setup.factor_q20(stage) for stage in range(setup.phases + 1)]
        self.suns = [setup.sun(day) for day in range(1, 367)]

    def response(self, phase, index):
        return self.responses[phase][index]

    def heat_term(self, index):
        return self.terms[index]

    def rate_q20(self, phase):
        return self.rates[phase]

    def factor_q20(self, stage):
        return self.factors[stage]

    def sun(self, day_of_year):
        return self.suns[day_of_year - 1]


def allocated(setup, day, soil_um, stage, extremes, precip):
    """Run one budget day, and return the bytes that it allocated and its result."""
    before = gc.mem_alloc()
    result = budget.step_day(setup, day, soil_um, stage, extremes, precip)
    return gc.mem_alloc() - before, result


def measure(setup, cases):
    """Return each case's extra allocation in bytes, and its closing soil water.

    The baseline is a day with no arithmetic, which allocates only its result.
    """
    baseline = allocated(setup, 0, 0, 0, None, 0)[0]
    extra, soil = [], []
    for day, soil_um, stage, tmax, tmin, precip in cases:
        size, result = allocated(setup, day, soil_um, stage, (tmax, tmin), precip)
        extra.append(size - baseline)
        soil.append(result["soil_mm"])
    return extra, soil


with open("/input/given.json") as file:
    body, cases = json.load(file)
setup = Unpacked(Setup(bytes.fromhex(body)))
extra, soil = measure(setup, cases)
budget.mul_q20 = lambda a, b: (a * b + (1 << 19)) >> 20
plain = measure(setup, cases[-10:])[0]
print(json.dumps({"maxsize": sys.maxsize, "extra": extra, "soil": soil, "plain": plain}))

"""The water budget's fixed-point arithmetic: its rounding, and that it stays in small integers."""

import ast
import itertools
import math
import random

from hypothesis import given
from hypothesis import strategies as st

from stubble.science.models.crop import Response, Stage
from stubble_protocol.setup import ONE_Q20
from stubble_station.budget import step_day
from stubble_station.fixed_point import ln_q20, mul_q20, ratio_q20
from tests.support import ROOT, WHEAT, built_in, day, on_32_bits, wheat_setup

WIDE = st.integers(-(2**29) + 1, 2**29 - 1)


@given(WIDE, WIDE)
def test_mul_rounds_to_the_nearest(a, b):
    assert mul_q20(a, b) == (a * b + 2**19) >> 20


@given(st.integers(0, 2**29), st.integers(1, 2**29))
def test_ratio(part, whole):
    assert ratio_q20(part, whole) == min(ONE_Q20, (part << 20) // whole)


@given(st.floats(1, 500))
def test_ln(x):
    assert abs(ln_q20(round(x * ONE_Q20)) / ONE_Q20 - math.log(x)) < 1e-5


def test_the_budget_has_no_floats():
    for name in ("budget", "fixed_point", "budget_runner"):
        tree = ast.parse((ROOT / f"firmware/stubble_station/{name}.py").read_text())
        for node in ast.walk(tree):
            assert not isinstance(node, ast.Div | ast.Pow)
            assert not isinstance(getattr(node, "value", None), float)
            assert getattr(node, "id", None) not in ("float", "math")


def test_on_32_bits_the_budget_never_leaves_small_integers(tmp_path):
    steep = Response(base=-190, constant=64, linear=64 / 180, quadratic=64 / 180**2)
    light = Response(base=-30, constant=64, linear=64 / 24, quadratic=64 / 24**2)
    wild = WHEAT.model_copy(
        update={
            "bare_factor": 2,
            "stages": [
                Stage(name="x", factor=2 * (at % 2), day_length=light, tmax=steep, tmin=steep)
                for at in range(13)
            ],
        }
    )
    choose = random.Random(1)
    for crop, latitude, capacity_mm, sown in [
        (WHEAT, 50, 150, "1975-05-25"),
        (built_in("potato"), 90, 1000, "2105-06-01"),
        (built_in("corn"), 0, 1000, "2024-06-01"),
        (built_in("alfalfa"), 50, 150, "2024-04-01"),
        (WHEAT, -90, 1, "2024-12-01"),
        (wild, 90, 1000, "2105-06-01"),
    ]:
        setup = wheat_setup(
            crop=crop, latitude=latitude, capacity_mm=capacity_mm, soil_mm=0, day=day(sown) - 1
        )
        full, ripe = setup.capacity_um, setup.phases * 1_000_000
        corners = itertools.product(
            [day(sown) + 20],
            [0, full - 1, full],
            [0, 1_999_999, 2_500_000, 3_000_000, ripe - 1],
            [-9000, 7000],
            [-9000, 7000],
            [0, 2541, 200_000],
        )
        ranges = [
            (day(sown), day(sown) + 365),
            (0, full),
            (0, ripe),
            (-9000, 7000),
            (-9000, 7000),
            (0, 9000),
        ]
        between = ([choose.randint(*limits) for limits in ranges] for _ in range(400))
        cases = [*corners, *between]

        seen = on_32_bits(tmp_path, "small_ints.py", [setup.body.hex(), cases])

        assert seen["maxsize"] == 2**31 - 1
        # A day of the season returns one pair, of 16 bytes. A big integer would add 32.
        pairs = [16 * (c[0] < day(sown) + crop.season_days) for c in cases]
        assert seen["extra"] == pairs
        assert min(seen["plain"]) >= 32, "with plain products, the count must show big integers"
        assert seen["soil"] == [step_day(setup, *c[:3], c[3:5], c[5])["soil_mm"] for c in cases]

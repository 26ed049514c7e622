"""Amounts from a rain counter's readings."""

import numpy as np
import pytest

from stubble.ingest.rain_counters import CONTEXT, HOUR_S, from_periodic_total, from_running_total

NAN = float("nan")


@pytest.mark.parametrize(
    ("totals", "amounts"),
    [
        ([11, 11, 13, 16], [NAN, 0, 2, 3]),
        ([400, 401, 0.4, 1], [NAN, 1, 0.4, 0.6]),
        ([400, 0, 0, 400.2], [NAN, 0, 0, 0.2]),
        ([50, 49.9, 50, 50.5], [NAN, 0, 0, 0.5]),
        ([400, 300, 301], [NAN, NAN, 1]),
        ([900, 300, 301], [NAN, NAN, 1]),
        ([5, NAN, -1, 7], [NAN, NAN, NAN, 2]),
        ([], []),
    ],
    ids=["rise", "reset", "glitch", "jitter", "set back", "set far back", "missing", "empty"],
)
def test_a_running_total(totals: list[float], amounts: list[float]) -> None:
    times = np.arange(len(totals)) * 300
    np.testing.assert_allclose(from_running_total(times, totals).mm, amounts)


@pytest.mark.parametrize(
    ("totals", "amounts"),
    [
        ([1, 2, 3, 4, 4], [1, 1, 1, 4, 0]),
        ([5, 6, 0, 1, 1], [5, 1, 0, 1, 0]),
        ([5, 6, 1, 2, 2], [5, 1, 1, 1, 0]),
        ([6, 6, 6, 0, 7], [6, 0, 0, 0, 7]),
    ],
    ids=["reset unseen", "reset at midnight", "reset, then rain", "as much again"],
)
def test_a_total_since_midnight(totals: list[float], amounts: list[float]) -> None:
    times = np.arange(22, 27) * HOUR_S
    np.testing.assert_allclose(from_periodic_total(times, totals).mm, amounts)


def test_a_gap_over_midnight_gives_only_the_new_days_rain() -> None:
    amounts = from_periodic_total(np.array([20, 30]) * HOUR_S, [2, 3], punctual=False)
    assert (amounts.mm[1], amounts.since_s[1]) == (3, 24 * HOUR_S)


def test_a_slow_console_does_not_give_its_day_twice() -> None:
    amounts = from_periodic_total([-40, -20, 20, 40, 60], [6, 6, 6.2, 0, 0.2], punctual=False)
    np.testing.assert_allclose(amounts.mm[1:], [0, 0.2, 0, 0.2])


def test_a_tail_gives_the_same_amounts_as_the_whole() -> None:
    totals = np.random.default_rng(1).choice([0, 0.2, 9.5, 10, 10.2, 30], 200)
    times = np.arange(200) * HOUR_S
    for convert in (from_running_total, from_periodic_total):
        whole = convert(times, totals).mm
        for row in range(CONTEXT, 200):
            tail = slice(row - CONTEXT, row + 1)
            np.testing.assert_equal(convert(times[tail], totals[tail]).mm[-1], whole[row])

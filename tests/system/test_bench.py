"""The benchmark runs, and sets each figure beside a baseline. No time is judged here."""

import json

from tests.support import stubble


def test_each_figure_has_a_baseline_from_the_same_run():
    parts = ["model", "products", "live", "export", "startup", "soil", "watch"]
    result = stubble("bench", *parts, "--quick", "--format", "json")
    assert result.status == 0, result.err
    rows = json.loads(result.out)
    assert list(dict.fromkeys(row["part"] for row in rows)) == parts
    for row in rows:
        assert row["value"] > 0 < row["baseline"] and row["baseline_is"], row

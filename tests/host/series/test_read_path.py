"""The stages of the read path, and its cache."""

import copy

import numpy as np
import pandas as pd
import pytest

from stubble.network.folder import Network
from stubble.series import read_path
from stubble.series.read_path import ReadPath
from tests.support import plain_days


@pytest.fixture
def folder(net):
    days = pd.concat([plain_days(one, "2021-05-01", "2021-06-20") for one in "ab"])
    days = days.assign(rh_pct=50.0 + np.arange(len(days)) % 7).reset_index(drop=True)
    days.loc[10, ["tmax_c", "precip_mm"]] = 65, np.nan
    net.load(days)
    return net


def test_checking_and_filling_leave_their_inputs_unchanged(folder):
    with Network(folder.path) as network:
        path = ReadPath.of(network)
        observed = path.observed_days()
        before = copy.deepcopy(observed.values)
        checked = path.checked_days(observed)
        kept = copy.deepcopy(checked.kept.values)
        filled = path.filled_days(checked)
    np.testing.assert_equal(observed.values, before)
    np.testing.assert_equal(checked.kept.values, kept)
    assert before["tmax_c"][10, 0] == 65
    assert np.isnan(kept["tmax_c"][10, 0])
    assert 10 < filled.values["tmax_c"][10, 0] < 25


def test_every_variable_is_cached_until_the_store_changes(folder, monkeypatch):
    def humidity():
        with Network(folder.path) as network:
            path = ReadPath.of(network)
            return path.other_days(path.filled, ["rh_pct"])["rh_pct"][0, 0]

    monkeypatch.setattr(read_path, "_WORTH_CACHING", 0)
    assert humidity() == 50
    with monkeypatch.context() as patch:
        patch.delattr(ReadPath, "observed_days")
        assert humidity() == 50
    folder.load("station,date,rh_pct\na,2021-05-01,61\n")
    assert humidity() == 61

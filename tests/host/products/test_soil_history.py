"""The model's kept years, which `rank` and a station's page share."""

import shutil

import numpy as np
import pytest

from stubble.network.folder import Network
from stubble.products.inputs import Inputs
from stubble.products.modelling import soil_history
from stubble.products.modelling.run import run_model
from stubble.series.kept import FOLDER
from tests.support import plain_days


@pytest.fixture
def runs(net, monkeypatch):
    """The first year of each run of the model, on a network of fourteen years."""
    net.load(plain_days("a", "2008-01-01", "2021-06-20"))
    years = []

    def watched(models, crop, first_day, last_day, **more):
        years.append(1970 + round(first_day / 365.25))
        return run_model(models, crop, first_day, last_day, **more)

    monkeypatch.setattr(soil_history, "run_model", watched)
    return years


def history(net):
    with Network(net.path) as network:
        models = Inputs(lambda: network).models
        era, crop = models.read_path.timeline.eras[0], models.data_files.crop("wheat")
        found = soil_history.soil_history(models, crop, era, era.first_day, era.last_day)
        whole = run_model(models, crop, era.first_day, era.last_day)
        # A spin-up forgets its start to within this.
        assert np.abs(found.soil_mm - whole.budget.soil_mm[-len(found.soil_mm) :]).max() < 0.15
        return found.soil_mm


def test_a_new_day_runs_only_the_recent_years(net, runs):
    history(net)
    history(net)
    assert runs == [2008, 2018, 2020]
    net.load(plain_days("a", "2021-06-21", "2021-06-21"))
    history(net)
    assert runs[3:] == [2020]


def test_what_is_kept_follows_everything_that_the_model_reads(net, runs):
    stations, before = net.path / "stations.csv", history(net)
    for change in (
        lambda: net.load("station,date,precip_mm\na,2010-07-01,40\n"),
        lambda: net.load("station,crop,date\na,wheat,2011-04-20\n"),
        lambda: net.load("station,crop,date,irrigation_mm\na,wheat,2012-07-01,30\n"),
        lambda: stations.write_text(stations.read_text().replace(",200", ",120")),
        lambda: net.configure('[model]\nname = "vsmb"'),
    ):
        change()
        after = history(net)
        assert not np.array_equal(after, before)
        before = after
    shutil.rmtree(net.path / FOLDER)
    assert np.array_equal(history(net), before)

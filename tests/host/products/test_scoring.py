"""Choosing a model, scoring it, fitting it, and the irrigation date."""

import os
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from stubble.science.models import air
from stubble.science.parameter_search import least_loss
from tests import field_sites
from tests.support import ROOT, STATIONS, Folder, plain_days, shared

SUMMER = ("--from", "2021-06-01", "--to", "2021-07-31")
WEEK = ("--crop", "wheat", "--date", "2021-07-04")
HEADER = "station,date,crop,soil_pct\n"
slow = pytest.mark.skipif(not os.environ.get("STUBBLE_TEST_FITS"), reason="set STUBBLE_TEST_FITS=1")


def dry_network(path):
    folder = Folder(path / "net")
    folder.load(STATIONS)
    days = pd.concat(
        plain_days(one, "2021-04-01", "2021-07-31", len(one)) for one in ("a", "b", "far")
    )
    folder.load(days.assign(precip_mm=days["precip_mm"] / 2))
    return folder


@pytest.fixture
def dry(tmp_path):
    return dry_network(tmp_path)


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    folder = dry_network(tmp_path_factory.mktemp("soil"))
    return folder, folder.table("run", "--crop", "wheat", *SUMMER).assign(crop="wheat")


def measurements(run, *columns):
    return run[["station", "date", "crop", *columns]]


def test_scores_are_raddatzs(unchanged, tmp_path):
    net, run = unchanged
    off = measurements(run[:4], "soil_pct").assign(
        soil_pct=run["soil_pct"] + run.index.map({0: 10, 1: -20, 2: 40, 3: 50})
    )
    plot = tmp_path / "scores.png"
    table = net.table("verify", net.file(off), "-o", plot).set_index("model")
    assert table.index.tolist() == ["generic", "vsmb", "pam2", "always 50 %"]
    assert table.loc["generic"].tolist() == ["soil_pct", 4, -20, 30, 33.91, 25, 50, 75]
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_millimetres_et_and_replicates(unchanged):
    net, run = unchanged
    twice = pd.concat(
        measurements(run, "soil_mm", "et_mm").assign(et_mm=run["et_mm"] + off) for off in (0, 1)
    )
    table = net.table("verify", net.file(twice), "--model", "generic", "--by", "station")
    ours = table[table["model"] == "generic"]
    assert ours["station"].tolist() == ["a", "b", "far"] * 2
    assert ours["bias"].tolist() == [-0.5] * 3 + [0] * 3 and set(ours["count"]) == {61}


def test_importing_the_measurements_does_not_flatter_their_score(dry):
    dry.load(HEADER + "a,2021-05-01,wheat,90\n")
    file = dry.file(HEADER + "a,2021-07-01,wheat,99\na,2021-07-02,wheat,98\n", "scored.csv")
    before = dry.ok("verify", file)
    assert dry.table("run", "--crop", "wheat", *SUMMER)["correction_mm"].max() == 0
    dry.ok("import", file)
    after = dry.ok("verify", file)
    assert after.out == before.out and "reset no model here: 2" in after.err
    assert dry.rows("verify", file)[-1]["bias"] == -8.5  # the last measurement


@pytest.mark.parametrize(
    ("command", "rows", "cause"),
    [
        ("verify", "a,2021-07-01,rice,50", "line 2: no crop 'rice'"),
        ("verify", "z,2021-07-01,wheat,50", "line 2: station 'z' is not in"),
        ("verify", "a,1999-07-01,wheat,50", "the record is 2021-04-01 to 2021-07-31"),
        ("verify", "a,2021-07-01,wheat,", "no value"),
        ("calibrate", "a,2021-07-01,wheat,50", "needs 10 measurements"),
        ("calibrate", "\n".join(f"a,2021-07-1{d},wheat,50" for d in range(10)), "one month"),
    ],
)
def test_what_cannot_be_scored_is_refused(unchanged, command, rows, cause):
    net = unchanged[0]
    assert cause in net.refused(command, net.file(HEADER + rows + "\n"))
    assert not (net.path / "calibrated.toml").exists()


def test_a_fit_never_sees_what_is_left_out():
    def fitted(truths):
        subsets = ~np.eye(3, dtype=bool)
        return least_loss(lambda x: (x - truths) ** 2, np.array([[1], [9]]), np.array([5]), subsets)

    first, second = fitted(np.array([2, 3, 4])), fitted(np.array([8, 3, 4]))
    assert first[:, 0] == pytest.approx([3.5, 3, 2.5], abs=0.02)
    assert second[0] == first[0] and second[1] > 5


def test_calibrate_finds_known_parameters_and_the_network_adopts_them(dry):
    settings = (dry.path / "stubble.toml").read_text()
    (dry.path / "calibrated.toml").write_text(
        "[crop.wheat.generic]\ndemand_scale = 1.3\ndrying_threshold = 0.4\n"
    )
    dry.configure('[model]\nparameters = "calibrated.toml"')
    run = dry.table("run", "--crop", "wheat", *SUMMER).assign(crop="wheat")
    file = dry.file(measurements(run, "soil_pct"))
    assert "the network runs on this file" in dry.refused("calibrate", file)
    assert "not a file of parameters" in dry.refused("calibrate", file, "-o", file)

    (dry.path / "stubble.toml").write_text(settings)
    table = dry.table("calibrate", file, "--model", "generic").set_index("fit")
    assert table["mae"]["left out"] < 0.3 and table["mae"]["none"] > 2
    found = tomllib.loads((dry.path / "calibrated.toml").read_text())["crop"]["wheat"]["generic"]
    assert list(found.values()) == pytest.approx([1.3, 0.4], rel=0.05)

    dry.configure('[model]\nparameters = "calibrated.toml"')
    assert dry.rows("verify", file)[0]["mae"] == table["mae"]["all data"]
    assert "so that score is flattered" in dry.ok("verify", file).err


def test_a_fit_that_does_no_good_is_not_written(unchanged, tmp_path):
    net, run = unchanged
    file, out = net.file(measurements(run, "soil_pct")), tmp_path / "fit.toml"
    assert "fitting generic did no good" in net.ok("calibrate", file, "-o", out).err
    assert list(tomllib.loads(out.read_text())["crop"]["wheat"]) == ["vsmb", "pam2"]


def test_a_network_and_a_station_choose_their_models(dry):
    alone = {one: dry.table("bulletin", *WEEK, "--model", one) for one in ("vsmb", "pam2")}
    dry.configure('[model]\nname = "VSMB"\nstations = { B = "pam2" }')
    mixed = dry.table("bulletin", *WEEK, "--wide")
    assert mixed["model"].tolist() == ["vsmb", "vsmb", "pam2"]
    assert mixed["soil_mm"].tolist() == [*alone["vsmb"]["soil_mm"][:2], alone["pam2"]["soil_mm"][2]]
    assert alone["vsmb"]["soil_mm"][2] != mixed["soil_mm"][2]
    for product in ("bulletin", "outlook"):
        text = " ".join(dry.ok(product, *WEEK).out.split())
        assert "PAM2nd at Béta; and VSMB elsewhere" in text
        assert "humidity is estimated from the minimum temperature at Béta" in text
    assert "by the generic model" in dry.ok("bulletin", *WEEK, "--model", "generic").out


@pytest.mark.parametrize(
    ("setting", "parameters", "cause"),
    [
        ('name = "bucket"', "", "model.name should be 'generic', 'vsmb' or 'pam2'"),
        ('stations = { z = "vsmb" }', "", "a model is set for 'z'"),
        ('parameters = "lost.toml"', "", "no file of parameters 'lost.toml'"),
        ("", "[pam2]\n\nstability = -1", "line 3: pam2.stability should be greater"),
        ("", "[crop.corn.vsmb]\nlayer_shares = [0.5]", "line 1: vsmb layer_shares sum to 0.5"),
        ("", "[crop.corn.vsmb]\ndepth = 1", "line 2: vsmb.depth is not a known setting"),
        ("", "[crop.rice.vsmb]", "line 1: there is no crop 'rice'"),
        ("", "format = 2", "format 2 is not known"),
    ],
)
def test_an_impossible_setting_is_named(unchanged, setting, parameters, cause):
    net = unchanged[0]
    settings = (net.path / "stubble.toml").read_text()
    (net.path / "own.toml").write_text(parameters)
    net.configure("[model]\n" + (setting or 'parameters = "own.toml"'))
    try:
        assert cause in net.refused("bulletin", *WEEK)
    finally:
        (net.path / "stubble.toml").write_text(settings)


def test_penman_monteith_serves_where_enough_is_measured(dry):
    dry.load("station,date,rh_pct,solar_mj_m2,wind_m_s\na,2021-07-02,40,28,5\na,2021-07-03,40,,5\n")
    run = ("run", "--crop", "wheat", "--station", "a", "--from", "2021-07-02", "--to", "2021-07-03")
    usual = dry.table(*run)["pet_mm"]
    dry.configure('[model]\ndemand = "penman-monteith"')
    at_2_m = dry.table(*run)["pet_mm"]
    assert "Baier-Robertson's at Alpha, on 1 of 2 days" in dry.ok(*run).err
    dry.configure("wind_height_m = 10")
    assert at_2_m[0] > dry.table(*run)["pet_mm"][0] > usual[0] and at_2_m[1] == usual[1]


@pytest.mark.parametrize("model", ["generic", "vsmb", "pam2"])
def test_the_irrigation_date_is_the_one_that_dry_days_bring(net, model):
    days = plain_days("far", "2021-05-01", "2021-08-15").assign(precip_mm=0)
    days[["tmax_c", "tmin_c"]] = np.array([24.0, 10.0]) + (days.index.to_numpy() % 2)[:, None] / 5
    net.load(days)
    net.load("station,date,crop,irrigation_mm\nfar,2021-06-10,wheat,60\n")
    options = ("--crop", "wheat", "--model", model)
    run = net.table("run", *options, "--station", "far", "--from", "2021-06-12")
    rows = net.rows("irrigation", *options, "--date", "2021-06-12", "--level", 30)
    assert [row["status"] for row in rows] == ["missing weather", "expected", "missing weather"]
    assert rows[1]["reached_if_dry"] == run["date"][run["soil_pct"] <= 30].iloc[0]
    assert (rows[1]["last_irrigated"], rows[1]["reached_if_normal"]) == ("2021-06-10", None)


def scored(net, command, file, *options):
    """Printed too, for `pytest -s`."""
    table = net.table(command, file, *options)
    print(f"\n{command} {file.parent.name}/{file.name}\n{table.to_string(index=False)}")
    return (table[table["fit"] == "left out"] if "fit" in table else table).set_index("model")


def northern_plains(real_network):
    file = shared("data/networks/measured/northern-plains-2020-soil.csv")
    return real_network("northern-plains-2020"), file


def fort_peck(real_network):
    return real_network("fort-peck"), shared("data/networks/measured/fort-peck-et.csv")


def test_soil_water_on_the_northern_plains(real_network, tmp_path):
    net, file = northern_plains(real_network)
    mae = scored(net, "verify", file)["mae"]
    assert mae["generic"] <= 15 and mae["vsmb with penman-monteith"] <= 12
    assert mae["always 50 %"] == pytest.approx(26, abs=0.5)
    options = ("--model", "generic", "--model", "vsmb", "--demand", "penman-monteith")
    assert scored(net, "calibrate", file, *options, "-o", tmp_path / "fit.toml")["mae"].min() <= 12


def test_et_at_fort_peck(real_network):
    net, file = fort_peck(real_network)
    rmse = scored(net, "verify", file, "--model", "pam2")["rmse"]
    assert rmse["pam2"] <= 1.1 and rmse["month's mean"] == 1.27


@slow
@pytest.mark.parametrize(
    ("site", "score", "built_in", "left_out"),
    [
        (northern_plains, "mae", [13.8, 12.4, 18.9, 14.0, 11.5], [12.8, 12.8, 12.2]),
        (field_sites.lahoma, "mae", [12.3, 11.6, 14.3, 9.9, 9.6], [8.4, 10.4, 10.6]),
        (field_sites.greeley, "mae", [16.0, 16.9, 14.5, 15.4, 15.6], [14.5, 16.3, 17.5]),
        (fort_peck, "rmse", [1.20, 1.23, 1.06], [1.20, 1.04, 1.04]),
        (field_sites.goose_creek, "rmse", [1.57, 1.35, 1.58, 1.58, 1.37], [1.50, 1.28, 1.44]),
    ],
)
def test_the_manuals_scores(real_network, tmp_path, site, score, built_in, left_out):
    net, file = site(real_network if site in (northern_plains, fort_peck) else tmp_path)
    found = scored(net, "verify", file)[score].tolist()
    assert found[: len(built_in)] == pytest.approx(built_in, rel=0.01)
    found = scored(net, "calibrate", file, "-o", tmp_path / "fit.toml")[score].tolist()
    assert found == pytest.approx(left_out, rel=0.01)


@slow
@pytest.mark.parametrize(
    ("site", "score", "expected"),
    [
        (field_sites.greeley, "mae", [9.6, 8.6, 8.0]),
        (field_sites.goose_creek, "rmse", [1.23, 1.08, 1.04]),
    ],
)
def test_the_manuals_scores_with_a_later_hybrid(tmp_path, site, score, expected):
    net, file = site(tmp_path)
    corn = (ROOT / "host/stubble/science/crops/corn.toml").read_text()
    later = re.sub(r"(?<=heat_units = )\d+", lambda sums: f"{int(sums[0]) * 1.4:.0f}", corn)
    (net.path / "crops/corn.toml").write_text(later)
    assert scored(net, "verify", file)[score].tolist()[:3] == pytest.approx(expected, rel=0.01)


@slow
@pytest.mark.parametrize(
    ("closure", "trusted", "expected"),
    [(0.24, True, [1.20, 1.05]), (0, False, [1.18, 1.10]), (0, True, [1.31, 1.09])],
)
def test_the_manuals_scores_without_pam2s_additions(
    tmp_path, monkeypatch, closure, trusted, expected
):
    net, file = Folder(tmp_path / "net"), shared("data/networks/measured/fort-peck-et.csv")
    net.ok("import", shared("data/networks/fort-peck"))
    (net.path / "own.toml").write_text(f"[pam2]\nclosure_per_kpa = {closure}\n")
    net.configure('[model]\nparameters = "own.toml"')
    if trusted:
        monkeypatch.setattr(air, "DEW_ABOVE_MINIMUM_C", np.inf)
    found = [
        scored(net, command, file, "--model", "pam2")["rmse"]["pam2"]
        for command in ("verify", "calibrate")
    ]
    assert found == pytest.approx(expected, rel=0.01)

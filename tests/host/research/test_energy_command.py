import io
import json

import numpy as np
import pandas as pd
import pytest

from stubble.research.energy.model import Cover, energy_budget
from tests.support import stubble

DAY = ("energy-budget", "--station", "a", "--date", "2021-07-02")


def station_hours():
    times = pd.date_range("2021-07-01T01:00-06:00", periods=72, freq="h")
    wave = np.cos(2 * np.pi * (times.hour.to_numpy() - 13) / 24)
    return pd.DataFrame(
        {
            "station": "a",
            "time": times,
            "air_temp_c": np.round(18 + 7 * wave, 2),
            "rh_pct": np.round(65 - 25 * wave, 1),
            "wind_m_s": np.round(3 + wave, 2),
            "solar_w_m2": np.round(np.maximum(700 * wave, 0), 1),
            "pressure_hpa": np.round(965 + wave, 1),
            "precip_mm": np.where(times.hour == 20, 1.2, 0),
        }
    )


@pytest.fixture
def scenario(tmp_path):
    def edited(old="", new=""):
        text = stubble("energy-budget", "--example").out
        assert old in text
        (tmp_path / "s.toml").write_text(text.replace(old, new, 1))
        return tmp_path / "s.toml"

    return edited


def test_the_example_runs_as_printed_and_is_labelled(scenario):
    result = stubble("energy-budget", scenario(), "--format", "csv")
    assert result.out == stubble("energy-budget", "--format", "csv").out
    table = pd.read_csv(io.StringIO(result.out)).set_index(["cover", "time"])
    assert "SIMULATED" in result.err and table["simulated"].all()
    latent = table["latent_w_m2"].unstack("cover")
    assert latent.index[0] == "1975-07-01T05:00-05:00" and len(latent) == 24
    mixed = 0.74 * latent["crop"] + 0.26 * latent["forest"]
    assert latent["area"].to_numpy() == pytest.approx(mixed, abs=0.02)
    *_, total = json.loads(stubble("energy-budget", "--daily", "--format", "json").out)
    assert (total["date"], total["cover"]) == ("1975-07-01", "area")
    assert total["latent_mj_m2"] == pytest.approx(latent["area"].sum() * 0.0036, abs=0.002)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "format 2 is not known"),
        ("wind_m_s = 2.5", "wind_m_s = -1", "wind_m_s is -1, outside 0 to 60"),
        ("wind_m_s = 2.5", "wind_m_s = [1, 2]", "wind_m_s has 2 numbers"),
        ("wind_m_s = 2.5", "air_temp_c = 9\nwind_m_s = 1", "air_temp_c comes from the sounding"),
        ("cloud = { cu = 0.0 }", "cloud = { cu = 8 }", "cloud.cu is 8, outside 0 to 1"),
        ("longitude = -74.3", "longitude = 74.3", "over 4 hours apart"),
        ('kind = "forest"', 'kind = "lawn"\n', "kind should be one of bare, crop"),
        ("fraction = 0.26", "fraction = 0.5", "should add up to 1, not 1.24"),
        ("temp_c = [16,", "temp_c = [12,", "dew_point_c is above temp_c at 1000 hPa"),
        ("soil_pct = 5", "soil_pc = 5", "soil_pc is not a known setting"),
    ],
)
def test_a_faulty_scenario_gets_one_line(scenario, old, new, cause):
    result = stubble("energy-budget", scenario(old, new))
    assert (result.status, result.out, result.err.count("\n")) == (1, "", 1)
    assert "s.toml, line " in result.err and cause in result.err


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("wind_m_s = 2.5", "wind_m_s = -1"),
        ("wind_m_s = 2.5", "wind_m_s = [1, 2]"),
        ("precip_mm = 0.0", "rh_pct = 50"),
        ("cloud = { cu = 0.0 }", "cloud = { cu = 8 }"),
        ("cloud = { cu = 0.0 }", "cloud = { xx = 0.1 }"),
        ("cloud = { cu = 0.0 }", "cloud = { cu = 0.7, st = 0.7 }"),
        ("cloud = { cu = 0.0 }", "cloud = {}"),
    ],
)
def test_a_fault_in_the_weather_is_given_at_its_own_line(scenario, old, new):
    path = scenario(old, new)
    line = path.read_text().splitlines().index(new) + 1
    assert f"s.toml, line {line}: " in stubble("energy-budget", path).err


def test_the_soil_files_give_a_cover_its_layers():
    assert Cover(soil="Sandy silt loam").root_shares == (1 / 6,) * 6
    assert Cover(soil="clay").layers_mm == (30,) * 6
    with pytest.raises(ValueError, match="fine-sandy-loam, sandy-silt-loam, clay-loam, clay "):
        Cover(soil="peat")


def test_the_plot_keeps_a_name_as_text(scenario, tmp_path):
    path = scenario("Dry crop and forest", r"$\\nope$ <b>")
    path.write_text(path.read_text().replace("heat = true", "heat = false"))
    assert stubble("energy-budget", path, "-o", tmp_path / "p.svg").status == 0
    drawn = (tmp_path / "p.svg").read_text()
    assert r"Simulated energy budget: $\nope$ &lt;b&gt;" in drawn and "Whole area" in drawn
    assert "ends in .png" in stubble("energy-budget", "-o", tmp_path / "p.doc").err


def test_a_stations_hours_give_what_python_gives(net):
    hours = station_hours()
    net.load(hours)
    table = net.table(*DAY)
    direct = energy_budget(hours[24:48], [Cover(soil_pct=50)], latitude=50, longitude=-100)
    assert table["latent_w_m2"].to_numpy() == pytest.approx(direct["latent_w_m2"].ravel(), abs=0.01)
    assert table["estimated"].isna().all() and not table["simulated"].any()
    assert table["time"].iloc[-1] == "2021-07-03T00:00-06:00"
    mix = net.rows("energy-budget", "--station", "a", "--daily", "--cover=crop", "--cover=forest")
    assert [(row["date"], row["cover"]) for row in mix] == [
        ("2021-07-03", cover) for cover in ("crop", "forest", "area")
    ]


def test_rows_that_straddle_the_hour_are_shared_out(net):
    hours = station_hours()
    net.load(hours.assign(time=hours["time"] + pd.Timedelta(minutes=30)))
    table = net.table(*DAY)
    assert table["precip_mm"].tolist() == [0] * 19 + [0.6, 0.6] + [0] * 3
    assert table["air_temp_c"][5] == pytest.approx(hours["air_temp_c"][28:30].mean(), abs=0.01)


def test_what_a_station_lacks_is_estimated_aloud(net):
    net.load(station_hours()[["station", "time", "air_temp_c"]].drop([30, 31]))
    notes = net.ok(*DAY).err
    assert "air_temp_c is interpolated in 2 of 24 hours" in notes
    for name in ("dew_point_c", "wind_m_s", "solar_w_m2", "pressure_hpa", "precip_mm"):
        assert f"{name} is missing in" in notes
    marks = net.table(*DAY)["estimated"]
    assert marks.str.contains("wind_m_s").all()
    assert marks.index[marks.str.contains("air_temp_c")].tolist() == [6, 7]


def test_a_long_gap_in_temperature_and_bad_options_are_refused(net):
    net.load(station_hours().drop(range(30, 34)))
    assert "no air_temp_c in 4 of those 24 hours" in net.refused(*DAY)
    assert "2021-07-02 07:00" in net.refused(*DAY)
    assert "has no hourly or five-minute" in net.refused("energy-budget", "--station", "b")
    assert "in 24 of those 24" in net.refused(*DAY[:-1], "1990-01-01")
    assert "with --station" in net.refused("energy-budget", "--date", "2021-07-02")
    assert "add up to 1" in net.refused(*DAY, "--cover", "crop=0.5")
    assert "--days" in net.refused(*DAY, "--days", "0")
    assert "--soil-pct" in net.refused(*DAY, "--soil-pct", "nan")

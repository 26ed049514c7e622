"""`stubble surface`: Levels 2 and 3, divergence and vertical velocity."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

from stubble.research.atmosphere import motion
from stubble.research.atmosphere.spline import Sites
from tests.host.research import analytic_air as made
from tests.host.research.analytic_air import TURNS, error_pct
from tests.support import Folder, shared, stubble

REPORTS = """\
HILL 71001 210710 1800 1 850.0 20.0 1 12.0 270.0 5.0 9.5 TCU
NW-NE, CB TP N

VALE 71002 210710 1803 2 1010.0 25.0 3 15.0 005.0 0.0 -500.0
FARM 99999 210711 0000 0 -500.0 -0.1 2 50.0 180.0 2.0 -500.0
"""
SITES = "id,latitude,longitude,elevation_m\nHILL,50,-101,1500\nVALE,51,-100,300\nFARM,50,-99,0\n"
GRID = [(49 + row * 0.3, -99.5 + column * 0.5) for row in range(5) for column in range(5)]


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content):
    with open(name, "w") as file:
        file.write(content if isinstance(content, str) else content.to_csv(index=False))
    return name


def table(*arguments):
    result = stubble("surface", *arguments, "--format", "csv")
    assert result.status == 0, result.err
    return pd.read_csv(io.StringIO(result.out)), result.err


def refused(*arguments):
    result = stubble("surface", *arguments)
    assert (result.status, result.out, result.err.count("\n")) == (1, "", 1), result
    return result.err


def as_wind(u, v):
    return {"wind_dir_deg": np.degrees(np.arctan2(-u, -v)) % 360, "wind_m_s": np.hypot(u, v)}


def places(points):
    table = pd.DataFrame(points, columns=["latitude", "longitude"])
    return table.assign(id=[f"s{at}" for at in table.index], elevation_m=0)


def converging(sites, time="2021-07-10T18:00Z"):
    """5e-5 /s of convergence, in air of 10 g/kg."""
    x, y = made.km(sites["latitude"], sites["longitude"])
    air = {"air_temp_c": 25, "dew_point_c": 14.07}
    return pd.DataFrame({"station": sites["id"], "time": time, **air, **as_wind(-x / 40, -y / 40)})


def test_level_2_is_written_as_it_was_read():
    expected = REPORTS.replace("TCU\n", "TCU ").replace("\n\n", "\n")
    assert stubble("surface", "level2", write("in", REPORTS)).out == expected
    as_table = stubble("surface", "level2", "in", "--format", "csv").out
    assert stubble("surface", "level2", write("in.csv", as_table), "in").out == expected
    assert stubble("surface", "level2", "in", "--out", "days").status == 0
    assert stubble("surface", "level2", "days/210711.lv2", "days/210710.lv2").out == expected


def test_the_papers_own_level_2_lines():
    found, _ = table("level2", shared("reference/strong-1989/level2_surface_specimen.txt"))
    town, ridge = found.to_dict("records")
    assert (town["sea_level_pressure_hpa"], town["dew_point_c"]) == (1003.2, 11.8)
    assert (ridge["pressure_hpa"], ridge["wet_bulb_c"]) == (790.3, 10.2)
    assert ridge["time"] == "1985-07-11T14:03:00Z" and ridge["remarks"].endswith("RW--")


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("210710 1803", "210732 1803", "is not a time"),
        ("71002 210710", "210710", "has 12 fields, and this has 11"),
        (" 3 15.0", " 4 15.0", "humidity indicator '4'"),
        ("1010.0", "101.0", "outside 850 to 1100"),
        ("25.0", "nan", "is not a number"),
    ],
)
def test_a_damaged_report_is_not_taken_for_remarks(right, wrong, cause):
    said = refused("level2", write("in", REPORTS.replace(right, wrong)))
    assert "in, line 4" in said and cause in said


def test_the_network_is_merged_with_other_reports(net):
    minutes = {
        "time": [f"2021-07-10T17:5{minute}Z" for minute in range(1, 6)],
        "air_temp_c": [20.1, 20.2, 20.3, 20.4, 20.5],
        "wind_dir_deg": [355, 0, 5, 10, 15],
    }
    net.load(pd.DataFrame(minutes).assign(station="a", rh_pct=50, wind_m_s=3, precip_mm=0.2))
    other = "A 99999 210710 1755 0 0 30.0 0 0 0 0 0\n" + REPORTS
    result = net.ok("surface", "level2", write("in", other), "--to", "2021-07-10")
    first, *rest = result.out.splitlines()
    assert first == "a 99999 210710 1755 0 -500.0 20.3 2 50.0 005.0 3.0 -500.0 PRECIP 1 MM"
    assert [line[:4] for line in rest] == ["HILL", "VALE"] and "Left out 1 report" in result.err


def test_level_3_against_tables():
    more = "FARM 99999 210710 1830 0 -500.0 20.0 0 -500.0 -500.0 -500.0 -500.0\n"
    found, _ = table("level3", write("in", REPORTS + more), "--sites", write("sites.csv", SITES))
    hill, vale, near, alone = found.to_dict("records")
    assert list(found["pressure_from"]) == ["station", "sea-level", "neighbours", "standard"]
    # exp(g z / R T), with the column at 298.0 K and at 299.1 K.
    assert hill["sea_level_pressure_hpa"] == pytest.approx(1009.5, abs=0.1)
    assert vale["pressure_hpa"] == pytest.approx(976.0, abs=0.1)
    assert near["pressure_hpa"] == pytest.approx(1009.7, abs=0.11)
    assert alone["pressure_hpa"] == pytest.approx(1013.25, abs=0.06)
    # The psychrometer: 14.02 - 6.21e-4 × 850 × 8 = 9.80 hPa.
    assert hill["dew_point_c"] == pytest.approx(6.7, abs=0.1)
    assert (hill["theta_k"], hill["u_m_s"], hill["v_m_s"]) == pytest.approx(
        (307.08, 5, 0), abs=0.01
    )
    assert (vale["mixing_ratio_g_kg"], vale["rh_pct"]) == pytest.approx((11.05, 53.8), abs=0.15)
    assert (vale["theta_e_k"], vale["theta_w_k"]) == pytest.approx((333.0, 292.4), abs=0.4)
    assert np.isnan([near["mixing_ratio_g_kg"], near["u_m_s"]]).all()


def test_a_network_finds_the_convergence_that_it_was_given(tmp_path):
    net, sites = Folder(tmp_path / "net"), places(GRID)
    net.load(sites.assign(name="$\\" + sites["id"] + "$"))
    calm = converging(sites, "2021-07-10T17:45Z").assign(wind_m_s=0)
    net.load(pd.concat([calm, converging(sites)]))
    found = net.table("surface", "--field", "moisture-convergence", "-o", "map.svg")
    assert found["divergence_per_1e5_s"].to_numpy() == pytest.approx(-5, abs=0.1)
    assert found["moisture_convergence_g_kg_h"].to_numpy() == pytest.approx(1.8, abs=0.05)
    assert not found.set_index("station")["near_edge"]["s12"] and found["near_edge"].sum() >= 16
    for words in ("Surface moisture convergence", "2021-07-10 18:00 UTC", "$\\s12$"):
        assert words in (tmp_path / "map.svg").read_text()
    earlier = net.table("surface", "--time", "2021-07-10T11:50-06:00")
    assert (earlier["divergence_per_1e5_s"] == 0).all()

    iced = "--station", "s12", "--variable", "wind_m_s", "--time", "2021-07-10T18:00Z"
    net.ok("quality", "reject", *iced, "--why", "iced")
    assert net.table("surface").set_index("station")["time"]["s12"] == "2021-07-10T17:45:00Z"


def test_an_unknown_elevation_is_assumed_for_moisture_but_not_in_level_3():
    sites = places(GRID).drop(columns="elevation_m")
    given = write("in.csv", converging(sites)), "--sites", write("sites.csv", sites)
    found, said = table(*given)
    assert found["moisture_convergence_g_kg_h"].to_numpy() == pytest.approx(1.8, abs=0.05)
    assert "0 m is assumed" in said and table("level3", *given)[0]["theta_k"].isna().all()


def test_simulated_reports_are_labelled(tmp_path):
    sites = places(GRID)
    reports = write("in.csv", converging(sites).assign(remarks="SIMULATED"))
    _, said = table(reports, "--sites", write("sites.csv", sites), "-o", "map.svg")
    assert "SIMULATED" in said and "SIMULATED: Surface" in (tmp_path / "map.svg").read_text()


def test_too_few_stations_get_a_message(net, monkeypatch):
    def given(points, dry=False):
        reports = converging(places(points)).drop(columns=["dew_point_c"] * dry)
        return write("in.csv", reports), "--sites", write("sites.csv", places(points))

    assert "no surface reports" in net.refused("surface")
    assert "takes 4 places, and there are only 3" in refused(*given([GRID[0], *GRID[:2], GRID[9]]))
    assert "almost on one line" in refused(*given(GRID[:5]))
    assert "no position for s0" in refused("in.csv")
    assert "no report from" in refused(*given(GRID), "--time", "2021-07-10T19:00")
    assert "with humidity" in refused(*given(GRID, dry=True), "--field", "moisture-convergence")
    assert table(*given(GRID, dry=True))[0]["moisture_convergence_g_kg_h"].isna().all()
    monkeypatch.setitem(sys.modules, "metpy", None)
    assert 'pip install ".[soundings]"' in refused("in.csv")
    assert stubble("surface", "level2", "in.csv").status == 0


def test_a_steady_south_wind_converges_as_the_meridians_do():
    sites = Sites(*np.array(GRID).T, None)
    found = motion.divergence_per_s(sites, np.zeros(25), np.full(25, 10.0), *np.array([GRID[12]]).T)
    assert found == pytest.approx(-10 * np.tan(np.radians(49.6)) / 6.371e6)


def test_a_wave_of_the_smoothing_length_is_halved():
    latitude, longitude = (one.ravel() for one in np.meshgrid(*[np.linspace(-2, 2, 21)] * 2))
    wave = np.cos(2 * np.pi * np.radians(latitude) * made.RADIUS_KM / 110)
    found = Sites(latitude, longitude, 110).analyse(wave[:, None], np.zeros(1), np.zeros(1))
    assert found == pytest.approx(0.5, abs=0.03)


@pytest.fixture(scope="module")
def manitoba():
    sites = Sites(*made.manitoba(), None)
    assert len(sites.km) == 30
    return sites, made.interior(sites)


def divergence_pair(manitoba, wind):
    sites, inside = manitoba
    measured = wind(*made.km(sites.latitude, sites.longitude))
    return motion.divergence_per_s(sites, *measured, *inside), made.exact_divergence(wind, *inside)


@pytest.mark.parametrize(
    "wind",
    [
        lambda x, y: (x / 20 + y / 30, y / 40 - x / 50),
        lambda x, y: (x * x / 2000 + x * y / 3000, y * y / 1500),
        made.inflow(75),
        made.line(50),
    ],
)
def test_divergence_at_the_manitoba_stations(manitoba, wind):
    found, exact = divergence_pair(manitoba, wind)
    assert np.abs(found - exact).max() <= 0.1 * np.abs(exact).max()
    assert error_pct(found, exact) <= 5


@pytest.mark.parametrize(("wind", "pct"), [(made.inflow(50), 13), (made.line(25), 23)])
def test_the_manuals_errors_on_features_too_small_for_the_network(manitoba, wind, pct):
    assert error_pct(*divergence_pair(manitoba, wind)) == pytest.approx(pct, abs=0.5)


@pytest.mark.parametrize(
    ("length_km", "divergence_pct", "vertical_pct"),
    [
        (600, 1.6, 0.7),
        (400, 2.8, 1.8),
        (250, 6.5, 6.1),
        (200, 10.4, 11),
        (150, 20, 24),
        (100, 50, 66),
    ],
)
def test_the_manuals_errors_on_waves(manitoba, length_km, divergence_pct, vertical_pct):
    sites, inside = manitoba
    pairs = [divergence_pair(manitoba, made.wave(length_km, *turn)) for turn in TURNS]
    assert error_pct(*zip(*pairs, strict=True)) == pytest.approx(divergence_pct, rel=0.08)
    airs = [made.rising_air(length_km, *turn) for turn in TURNS]
    measured = [air(sites.latitude, sites.longitude)[0] for air in airs]
    found = [motion.vertical_velocity_m_s(sites, one, *inside) for one in measured]
    exact = [air(*inside)[1] for air in airs]
    assert error_pct(found, exact) == pytest.approx(vertical_pct, rel=0.08)


def moving_theta_k(latitude, longitude, hour):
    """At 750 hPa: a wave 400 km long, which passes in a day."""
    x, y = made.km(latitude, longitude)
    return 306 - y / 200 + np.sin(made.phase(x, y, 400, 0.3, -2 * np.pi * hour / 24))


def ascents(sites, hours=(16, 18), stability=0.15, decimals=1):
    """θ grows as pressure to the power -`stability`. Releases are up to 20 minutes late."""
    rows = sites.merge(pd.DataFrame({"hour": hours}), how="cross")
    rows["minute"] = rows.index * 7 % 21
    rows = rows.merge(pd.DataFrame({"pressure_hpa": np.arange(950, 590, -25)}), how="cross")
    theta_k = moving_theta_k(
        rows["latitude"], rows["longitude"], rows["hour"] + rows["minute"] / 60
    )
    theta_k *= (rows["pressure_hpa"] / 750) ** -stability
    return rows.assign(
        time=[f"2021-07-10T{one.hour}:{one.minute:02}Z" for one in rows.itertuples()],
        air_temp_c=(theta_k * (rows["pressure_hpa"] / 1000) ** 0.2857 - 273.15).round(decimals),
        u_m_s=12,
        v_m_s=5,
    )


@pytest.mark.parametrize(("decimals", "most_pct"), [(4, 6), (1, 11)])
def test_vertical_velocity_from_files_of_soundings(manitoba, decimals, most_pct):
    sites = places(np.column_stack([manitoba[0].latitude, manitoba[0].longitude]))
    path = write("in.csv", ascents(sites, decimals=decimals))
    found, _ = table("vertical", path, "--time", "2021-07-10T17:10")
    found = found[~found["near_edge"]]
    place, hour = (found["latitude"], found["longitude"]), 17 + 1 / 6
    warming = (moving_theta_k(*place, hour + 1e-3) - moving_theta_k(*place, hour - 1e-3)) / 7.2
    east, north = made.slopes(lambda *at: moving_theta_k(*at, hour), *place)
    stability_k_m = 0.15 * 9.80665 / 287.05 / 0.75**0.2857
    exact_cm_s = -100 * (warming + 12 * east + 5 * north) / stability_k_m
    assert len(found) >= 5 and error_pct(found["w_cm_s"], exact_cm_s) <= most_pct


def test_the_adiabatic_method_says_when_it_cannot_serve(tmp_path):
    sites = places([GRID[at] for at in (0, 4, 12, 20, 24)])
    assert "two times" in refused("vertical", write("in.csv", ascents(sites, hours=[16])))
    path = write("in.csv", ascents(sites))
    assert "wind about 500 hPa" in refused("vertical", path, "--level-hpa", 500)
    assert "either side of" in refused("vertical", path, "--time", "2021-07-10T20:00")
    found, said = table("vertical", write("in.csv", ascents(sites, stability=0.01)), "-o", "w.svg")
    assert found["w_cm_s"].isna().all() and "too nearly neutral" in said
    assert set(found["time"].str[11:13]) == {"17"}
    assert "Vertical velocity at 750 hPa" in (tmp_path / "w.svg").read_text()

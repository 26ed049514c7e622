"""`stubble sounding`, on a made-up ascent in every format, and on real ones."""

import io
import json
import os
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from stubble.core.sheets.options import ReadOptions
from stubble.research.atmosphere.lid import capping_lid
from stubble.research.atmosphere.moistening import moisten_mixed_layer
from stubble.research.atmosphere.parcels import precipitable_water_mm
from stubble.research.soundings import files
from tests.support import plain_days, shared, stubble

# hPa, m, °C, dew point, degrees, knots: a moist layer under a warm, dry one.
LEVELS = [
    (950, 500, 28.0, 17.0, 160, 10),
    (900, 975, 23.3, 16.0, 170, 14),
    (850, 1470, 18.6, 15.0, 180, 20),
    (820, 1780, 20.0, 2.0, 220, 24),
    (700, 3120, 9.5, -6.0, 240, 30),
    (500, 5820, -11.0, -26.0, 250, 40),
    (300, 9520, -40.0, -52.0, 260, 60),
    (200, 12180, -56.0, -68.0, 260, 70),
    (100, 16560, -57.0, -80.0, 270, 30),
]
HEADER = "station,time,pressure_hpa,height_m,air_temp_c,dew_point_c,wind_dir_deg,wind_kt\n"


def as_csv(day, levels):
    rows = "".join(f"ABC,2021-07-{day}T00:00Z,{','.join(map(str, one))}\n" for one in levels)
    return HEADER + rows


def as_wyoming(day, levels):
    names = "   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT"
    rows = "".join(f"{p:7.1f}{z:7}{t:7}{d:7}{'':14}{a:7}{s:7}\n" for p, z, t, d, a, s in levels)
    title = f"<H2>71000 ABC Some Place Observations at 00Z {day} Jul 2021</H2>\n<PRE>\n"
    return f"{title}-----\n{names}\n    hPa     m\n-----\n 1000.0     60\n{rows}</PRE>\n"


def as_spc(day, levels):
    rows = "".join(",  ".join(map(str, one)) + "\n" for one in levels)
    return f"%TITLE%\n ABC   2107{day}/0000\n\n%RAW%\n1000, 60{', -9999.00' * 4}\n{rows}%END%\n"


def as_igra(day, levels):
    title = f"#CAM00071000 2021 07 {day} 00 2303 {len(levels):4} ncdc6301 ncdc6301  500000 -1000000"
    rows = (
        f"20 -9999 {p * 100:6} {z:5}B{t * 10:5.0f}B-9999 {(t - d) * 10:5.0f} {a:5} {s * 5.144:5.0f}"
        for p, z, t, d, a, s in levels
    )
    return "\n".join([title, *rows, ""])


def as_iem(day, levels):
    keys = ("pres", "hght", "tmpc", "dwpc", "drct", "sknt")
    windy = (9999.9, 16000, np.nan, None, 200, 30)
    profile = [dict(zip(keys, one, strict=True)) for one in (windy, *levels)]
    return json.dumps({"station": "ABC", "valid": f"2021-07-{day}T00:00:00Z", "profile": profile})


WRITERS = (as_csv, as_wyoming, as_spc, as_igra, as_iem)


def written(folder, writer, *ascents):
    parts = [writer(10 + at, levels) for at, levels in enumerate(ascents or [LEVELS])]
    text = '{"profiles": [' + ", ".join(parts) + "]}" if writer is as_iem else "".join(parts)
    (folder / "ascents").write_text(text)
    return folder / "ascents"


def table(*arguments):
    result = stubble("sounding", *arguments, "--format", "csv")
    assert result.status == 0, result.err
    return pd.read_csv(io.StringIO(result.out)), result.err


def refused(*arguments):
    result = stubble("sounding", *arguments)
    assert (result.status, result.out, result.err.count("\n")) == (1, "", 1), result
    return result.err


def ascent_of(path):
    return files.read_ascents([path], files.AscentFilter(), ReadOptions())[0][0]


@pytest.mark.parametrize("writer", WRITERS)
def test_every_format_gives_the_levels_that_were_written(tmp_path, writer):
    found, _ = table(written(tmp_path, writer), "--significant-levels")
    names = ["pressure_hpa", "height_m", "air_temp_c", "dew_point_c", "wind_dir_deg", "wind_m_s"]
    expected = np.array(LEVELS) * [1, 1, 1, 1, 1, 0.51444]
    assert np.all(np.abs(found[names].to_numpy() - expected) <= [0, 40, 0.01, 0.01, 0.1, 0.06])
    assert set(found["time"]) == {"2021-07-10T00:00:00Z"}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("level", "cause"),
    [
        ((700, 3120, 95.0, -6.0, 240, 30), "outside -120 to 60"),
        ((700, 3120, 9.5, 16.0, 240, 30), "at 700 hPa, the dew point is above"),
        ((700, 3120, -19.5, -26.0, 240, 30), "at 700 hPa, the temperature does not fit"),
    ],
)
def test_a_damaged_ascent_is_named_and_the_rest_are_done(tmp_path, writer, level, cause):
    path = written(tmp_path, writer, LEVELS, [*LEVELS[:4], level, *LEVELS[5:]], LEVELS)
    found, said = table(path, "--levels")
    assert [time[8:10] for time in found["time"].unique()] == ["10", "12"]
    assert said.count("\n") == 1 and "2021-07-11T00:00:00Z is left out" in said and cause in said
    assert "3120" in path.read_text().splitlines()[int(re.search(r"line (\d+)", said)[1]) - 1]


@pytest.mark.parametrize("writer", WRITERS)
def test_garbled_or_cut_text_spoils_only_its_ascent(tmp_path, writer):
    path = written(tmp_path, writer, LEVELS, LEVELS, LEVELS)
    text = path.read_text().replace("3120", "31x0", 1)
    path.write_text(text if writer is as_csv else text[:-70])
    found, said = table(path)
    assert found["time"][0] == "2021-07-11T00:00:00Z" and "2021-07-10T00:00:00Z is left" in said
    assert writer is as_csv or "2021-07-12T00:00:00Z is left out" in said


def test_two_ascents_under_one_time_are_not_blended(tmp_path):
    warmer = [(hpa, m, temp + 2, *rest) for hpa, m, temp, *rest in LEVELS]
    assert "several levels twice" in refused(written(tmp_path, as_csv, LEVELS + warmer))


@pytest.mark.parametrize(
    ("writer", "old", "new"),
    [
        (as_csv, "ABC,2021-07-10T00:00Z,500", "abc,2021-07-09 18:00-06:00,500"),
        (as_iem, "2021-07-10T00:00:00Z", "2021-07-09 18:00-06:00"),
        (as_wyoming, " ", "\xa0"),
    ],
)
def test_other_spellings_give_the_same_row(tmp_path, writer, old, new):
    path = written(tmp_path, writer)
    clean, _ = table(path)
    path.write_text(path.read_text().replace(old, new), "utf-8")
    assert table(path)[0].equals(clean)


def test_a_zip_of_one_file_is_read(tmp_path):
    path, zipped = written(tmp_path, as_igra), tmp_path / "data.txt.zip"
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path)
    assert table(zipped)[0].equals(table(path)[0])
    zipped.write_bytes(zipped.read_bytes()[:-30])
    assert "the zip file is damaged" in refused(zipped)


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    clean, _ = table(written(tmp_path, as_csv))
    rows = [";".join(map(str, one)).replace(".", ",") for one in reversed(LEVELS)]
    header = "Pressure (hPa);Height;Temperature (°C);Dew point;DRCT;SKNT"
    lines = ["Our sonde", header, "", *rows, "1000;60;-500;M;;"]
    (tmp_path / "saved.csv").write_text("\r\n".join(lines), "utf-16")
    found, _ = table(tmp_path / "saved.csv")
    assert found.iloc[:, 2:].equals(clean.iloc[:, 2:]) and found["time"].isna().all()


def test_the_papers_levels_are_linear_in_pressure_height(tmp_path):
    found, _ = table(written(tmp_path, as_csv), "--levels")
    assert list(found["pressure_hpa"]) == [*range(950, 700, -10), *range(700, 50, -50)]
    at_400 = found.set_index("pressure_hpa").loc[400, "air_temp_c"]
    assert at_400 == pytest.approx(-11 - 29 * np.log(500 / 400) / np.log(500 / 300), abs=0.01)


def test_the_lid_is_the_stable_layer_over_the_moist_one(tmp_path):
    row = table(written(tmp_path, as_csv))[0].iloc[0]
    assert row["lid_hpa"] == 850
    assert (row["lid_height_m"], row["lid_depth_m"]) == pytest.approx((970, 310), abs=6)
    rise_k = 293.15 * (1000 / 820) ** 0.2857 - 291.75 * (1000 / 850) ** 0.2857
    assert row["lid_strength_k"] == pytest.approx(rise_k, abs=0.02)


@pytest.mark.parametrize(
    "lowest",
    [
        [(950, 500, 14.0, 13.0), (930, 680, 22.0, 8.0), (850, 1470, 18.6, 5.0)],  # a cool night
        [(950, 500, 28.0, 0.0), (850, 1470, 18.6, -2.0), (820, 1780, 20.0, 9.0)],  # moister aloft
    ],
)
def test_not_every_inversion_is_a_lid(tmp_path, lowest):
    levels = [(*one, 0, 0) for one in lowest] + LEVELS[4:]
    assert capping_lid(ascent_of(written(tmp_path, as_csv, levels))) is None


def test_the_most_unstable_parcel_starts_above_a_cool_night(tmp_path):
    path = written(tmp_path, as_csv, [(960, 410, 12.0, 10.0, 0, 0), *LEVELS])
    night, aloft = (table(path, "--parcel", kind)[0] for kind in ("surface", "most-unstable"))
    day, _ = table(written(tmp_path, as_csv), "--parcel", "surface")
    assert night["cape_j_kg"][0] == 0 and night["cin_j_kg"].isna().all()
    assert aloft["cape_j_kg"][0] == day["cape_j_kg"][0] > 1500


def test_a_short_ascent_gives_its_lid_and_no_cape(tmp_path):
    found, said = table(written(tmp_path, as_csv, LEVELS[:6]))
    assert found[["cape_j_kg", "el_hpa", "precipitable_water_mm"]].isna().all(axis=None)
    assert found["lid_hpa"][0] == 850 and "ends at 500 hPa, too low to give CAPE" in said
    assert "4 levels with a temperature" in refused(written(tmp_path, as_csv, LEVELS[:4]))


def test_humidity_that_ends_aloft_hardly_changes_cape(tmp_path):
    whole, _ = table(written(tmp_path, as_csv))
    dry = [(*one[:3], "", *one[4:]) for one in LEVELS[6:]]
    found, _ = table(written(tmp_path, as_csv, LEVELS[:6] + dry))
    assert found["cape_j_kg"][0] == pytest.approx(whole["cape_j_kg"][0], abs=10)


@pytest.mark.parametrize(("et_mm", "fits"), [(0, True), (1.5, True), (20, False)])
def test_added_water_is_conserved(tmp_path, et_mm, fits):
    before = ascent_of(written(tmp_path, as_csv))
    dry, wet = moisten_mixed_layer(before, 0, 800), moisten_mixed_layer(before, et_mm, 800)
    gain_mm = precipitable_water_mm(wet.ascent) - precipitable_water_mm(dry.ascent)
    assert gain_mm == pytest.approx(wet.held_mm, abs=0.01, rel=0.01)
    assert (wet.held_mm == pytest.approx(et_mm)) == fits
    assert np.all(wet.ascent.dew_point_c <= wet.ascent.air_temp_c)


def test_et_raises_cape_and_lowers_cin_and_the_cloud(tmp_path):
    path = written(tmp_path, as_csv)
    own, deep = (
        table(path, "--et-mm", 1, *more)[0].iloc[0] for more in ([], ["--mixed-depth-m=3000"])
    )
    assert own["mixed_depth_m"] == pytest.approx(1030, abs=30)
    # 1 kg/m² in 105 hPa of air is 0.93 g/kg, and the dew point rises 1.17 K for each.
    assert own["dew_point_change_k"] == pytest.approx(1.07, abs=0.05)
    assert own["cloud_base_change_m"] == pytest.approx(-125 * own["dew_point_change_k"], rel=0.1)
    assert own["cape_change_j_kg"] > deep["cape_change_j_kg"] > 0
    assert own["cin_j_kg"] < own["cin_j_kg"] + own["cin_change_j_kg"] <= 0


def test_a_crops_et_is_that_of_the_nearest_station_on_its_own_day(net, tmp_path):
    net.load(plain_days("a", "2020-01-01", "2021-07-09"))
    modelled = net.rows("run", "--crop", "wheat", "--station", "a", "--from", "2021-07-09")[0]
    path = written(tmp_path, as_igra, LEVELS, LEVELS)
    found, said = table(path, "--crop", "wheat", "-C", net.path)
    assert found["et_mm"][0] == pytest.approx(modelled["et_mm"], abs=0.01) and found["et_mm"][0] > 0
    assert found["et_source"][0] == "modelled wheat at a on 2021-07-09"
    assert np.isnan(found["cape_change_j_kg"][1]) and "no weather for 2021-07-10" in said
    assert "--et-station" in refused(written(tmp_path, as_spc), "--crop", "wheat", "-C", net.path)


def test_a_skew_t_shows_one_ascent_and_its_name_as_text(tmp_path):
    path, picture = written(tmp_path, as_csv, LEVELS, LEVELS), tmp_path / "skew.svg"
    path.write_text(path.read_text().replace("ABC", "$\\a$"))
    assert "there are 2; give --time" in refused(path, "-o", picture) and not picture.exists()
    found, _ = table(path, "-o", picture, "--time", "2021-07-10T18:00-06:00", "--et-mm", 2)
    for words in ("$\\a$  2021-07-11", f">{found['cape_j_kg'][0]} J/kg", "Parcel with ET", "lid<"):
        assert words in picture.read_text()


def test_mistakes_get_one_message(tmp_path, monkeypatch):
    path = written(tmp_path, as_spc, LEVELS, LEVELS)
    assert "found ABC 2021-07-10T00:00:00Z to ABC 2021-07-11" in refused(path, "--station", "X")
    assert "not a network folder" in refused(path, "--crop", "wheat", "-C", tmp_path)
    assert ".png, .svg or .pdf" in refused(path, "-o", tmp_path / "skew.doc")
    assert stubble("sounding", path, "--et-mm", "nan").status == 2
    monkeypatch.setattr(files, "MAX_ASCENTS", 1)
    assert "give --from and --to" in refused(path)
    assert len(table(path, "--from", "2021-07-11")[0]) == 1
    path.write_text("station,date,tmax_c\na,2021-07-10,3\n")
    assert "this is not a sounding" in refused(path)
    monkeypatch.setitem(sys.modules, "metpy", None)
    assert 'pip install ".[soundings]"' in refused(path)


@pytest.mark.parametrize(
    "name", ["table2a_red_deer_significant", "table2b_red_deer_interpolated", "table2c_caroline"]
)
def test_limex_table_2(name):
    path = shared(f"reference/strong-1989/{name}.csv")
    printed = pd.read_csv(path, na_values=[-500]).dropna(subset="temperature_degC")
    printed = printed.drop_duplicates("pressure_hPa").set_index("pressure_hPa")
    found = table(path, "--significant-levels")[0].set_index("pressure_hpa")
    for ours, theirs, tolerance in (
        ("theta_k", "theta_K", 0.25),
        ("theta_e_k", "theta_e_K", 0.25),
        ("mixing_ratio_g_kg", "mixing_ratio_g_kg", 0.15),
        ("rh_pct", "rh_pct", 1),
        ("height_m", "height_gpm", 4),
        ("u_m_s", "u_m_s", 0.15),
        ("v_m_s", "v_m_s", 0.15),
    ):
        assert (found[ours] - printed[theirs]).abs().max() <= tolerance, ours


def test_limex_levels_and_lid():
    folder = shared("reference/strong-1989")
    printed = pd.read_csv(folder / "table2b_red_deer_interpolated.csv")
    found, _ = table(folder / "table2a_red_deer_significant.csv", "--levels")
    assert found["pressure_hpa"].equals(printed["pressure_hPa"])
    assert (found["dew_point_c"] - printed["dewpoint_degC"]).abs().max() <= 0.35
    # Above 850 hPa the printed θ leaps, and the mixing ratio soon halves.
    assert capping_lid(ascent_of(folder / "table2c_caroline.csv")).base_hpa == 850


def test_little_rock_against_wyomings_own_indices():
    path = shared("data/soundings/wyoming/72340_LZK_2012-07.html")
    every = os.environ.get("STUBBLE_TEST_EVERY_ASCENT")
    found, _ = table(path, "--parcel", "mixed", *([] if every else ["--to", "2012-07-08"]))
    assert len(found) == (59 if every else 16)
    for ours, theirs, most in (
        ("cape_j_kg", "CAPE using virtual temperature", 80),
        ("cin_j_kg", "CINS using virtual temperature", 10),
        ("lcl_hpa", r"\[hPa\] of the Lifted Condensation Level", 2),
        ("precipitable_water_mm", "for entire sounding", 0.5),
    ):
        printed = np.array(re.findall(theirs + r": (\S+)", path.read_text()), float)
        assert (found[ours] - printed[: len(found)]).abs().mean() <= most, ours


def test_hail_days_against_the_cape_of_the_parcel_that_spc_names():
    paths = sorted(shared("data/soundings/spc").glob("[09]*"))
    assert len(paths) == 12
    for path in paths:
        text = path.read_text()
        found, _ = table(path, "--parcel", "surface" if "SFC PARCEL" in text else "most-unstable")
        assert abs(found["cape_j_kg"][0] - int(re.search(r"\nCAPE: +(\d+)", text)[1])) <= 350


def test_the_archives_own_files():
    folder = shared("data/soundings")
    found, said = table(*sorted((folder / "igra2").iterdir()), "--parcel", "surface")
    assert len(found) == 4 and said.count("and 0 follow") == 2
    assert found["lcl_hpa"][2] == pytest.approx(979.03, abs=1)  # as its header has it
    found, _ = table(folder / "iem/raob_199905040000.json", "--station", "cwse", "--levels")
    assert found["height_m"][0] == 766
    assert table(folder / "wyoming/oun_uwyo.html")[0]["cape_j_kg"][0] == 0

"""Archives' and loggers' formats, and what import makes of them."""

import numpy as np
import pandas as pd
import pytest

from stubble.core.errors import FileError
from stubble.core.sheets.options import ReadOptions
from stubble.core.text_file import TextFile
from stubble.core.variables import daily_variables, interval_variables
from stubble.ingest.formats.mapping import Mappings
from stubble.ingest.formats.source import Source
from stubble.ingest.importer.report import fold_warnings
from stubble.science.quality.flags import WRONG
from stubble.science.quality.limits import in_range
from stubble.store import catalog
from tests.host.ingest.made_up_files import (
    AHCCD,
    DAYS,
    ECCC,
    GHCN,
    INTERVALS,
    INVENTORY,
    MIXED,
    NORMALS,
    TOA5,
    TOB1,
    USCRN,
    eccc,
    toa5,
)


def test_environment_canadas_flags_keep_their_meaning(site):
    said = site.load(ECCC)
    assert site.stored(DAYS, "5019999") == {
        "2020-06-01": {"tmax_c": 20, "tmax_c_estimated": 1, "precip_mm": 0, "precip_trace": 1},
        "2020-06-03": {"tmax_c": 22},
        "2020-06-04": {"tmax_c": 23, "precip_accumulated_mm": 9.5, "precip_accumulated_days": 3},
        "2020-06-05": {"tmax_c": 24, "precip_mm": 1, "precip_mm_estimated": 1},
    }
    # Manitoba's time, though the longitude is Mountain time's.
    assert site.stations()[-1] == "5019999,ELM,49.5,-101.5,,-6,Manitoba,,150"
    assert "assumed -6" in said and "1 trace, 1 accumulated total" in said


def test_an_accumulation_runs_on_from_one_years_file_to_the_next(site):
    site.load(eccc("12,31,1,,0,C", year=2019), eccc("1,1,1,,4,A"))
    assert site.stored(DAYS, "5019999")["2020-01-01"]["precip_accumulated_days"] == 2


def test_a_correction_sheds_the_marks_of_the_value_that_it_replaces(site):
    site.load(ECCC, station="a")
    said = site.load("station,date,tmax_c,precip_mm\na,2020-06-01,21,3\n")
    standing = {"tmax_c": 21, "tmax_c_estimated": 0, "precip_mm": 3, "precip_trace": 0}
    assert site.stored(DAYS, "a")["2020-06-01"] == standing and "place of 2 values" in said


def test_of_two_files_that_disagree_the_later_stands_and_both_are_kept(site):
    files = eccc("6,1,20,E,1,"), eccc("6,1,21,,,")
    assert "both are kept" in site.load(*files)
    standing = site.stored(DAYS, "5019999")["2020-06-01"]
    assert (standing["tmax_c"], standing["precip_mm"], standing["tmax_c_estimated"]) == (21, 1, 0)
    site.load(*files)
    assert site.report.new_rows == 0 and sorted(site.raw(DAYS, "5019999")["tmax_c"]) == [20, 21]


def test_a_station_goes_under_an_id_of_ones_own_and_is_known_again(site):
    site.load(ECCC, station="elm")
    site.load(eccc("7,1,30,,0,"))
    assert len(site.stored(DAYS, "elm")) == 5 and len(site.stations()) == 4
    assert "over 25 km from that of far" in site.load(ECCC, station="far")


def test_french_hours(site):
    site.load(
        "Longitude (x);Latitude (y);Nom de la Station;ID climatologique;Date/Heure (HNL);Année;"
        "Mois;Jour;Heure (HNL);Temp (°C);Temp Indicateur;Dir. du vent (10s deg);"
        "Vit. du vent (km/h);Pression à la station (kPa)\n"
        "-72,5;45,5;ORME;7029999;;2020;06;12;00:00;-0,1;;36;18;99,9\n"
        "-72,5;45,5;ORME;7029999;;2020;06;12;01:00;;M;0;0;\n"
        "-72,5;45,5;ORME;7029999;;2020;06;12;02:00\n"
    )
    assert site.stored(INTERVALS, "7029999") == {
        "2020-06-12 05:00": {
            "air_temp_c": -0.1,
            "wind_dir_deg": 360,
            "wind_m_s": 5,
            "pressure_hpa": 999,
            "interval_s": 3600,
        },
        "2020-06-12 06:00": {"wind_m_s": 0, "interval_s": 3600},
    }


def test_an_inventory_places_the_stations_that_are_wanted_and_no_others(site):
    assert "gives no position" in site.refused(AHCCD)
    site.load(INVENTORY)
    assert len(site.stations()) == 3
    site.load(AHCCD, "id,awc_mm\n5019998,220\n")
    site.load(INVENTORY, station="5019997")
    assert site.stations()[3:] == [
        "5019998,ELM 1,49.5,-101.5,1,-6,Manitoba,,220",
        "5019999,ELM,49.5,-101.5,0,-6,Manitoba,,150",
        "5019997,ELM 2,49.5,-101.5,2,-6,Manitoba,,150",
    ]
    assert site.stored(DAYS, "5019999") == {
        "2015-02-01": {"precip_mm": 0.21, "precip_trace": 1},
        "2015-02-03": {"precip_accumulated_mm": 12.5, "precip_accumulated_days": 2},
    }


def test_ghcn(site):
    site.load("CA005019999  49.5000 -101.5000  400.0 MB ELM\n", GHCN)
    assert site.stored(DAYS, "CA005019999") == {
        "2020-02-01": {"tmin_c": -9.9, "precip_mm": 0, "precip_trace": 1},
        "2020-02-02": {"tmin_c": 10.5, "tmin_c_suspect": 1},
        "2020-02-03": {"precip_accumulated_mm": 25.4, "precip_accumulated_days": 2},
        "2020-02-04": {"precip_mm": 0, "precip_mm_estimated": 1},
    }


def test_uscrn_hours(site):
    assert "skipped 1 damaged line" in site.load(USCRN + USCRN[:50])
    assert site.stations()[-1] == "01234,01234,45,-99,,-6,,,150"
    assert site.stored(INTERVALS, "01234")["2020-06-12 07:00"] == {
        "air_temp_c": 10,
        "air_temp_max_c": 11,
        "air_temp_min_c": 8.5,
        "precip_mm": 0.4,
        "solar_w_m2": 0,
        "rh_pct": 80,
        "rh_pct_suspect": 1,
        "interval_s": 3600,
    }


def test_toa5_with_nan_and_inf_a_row_of_nothing_else_and_a_file_of_headers_only(site):
    rows = ('1,"NAN",0.2', '2,11.5,"INF"', '3,"NAN","-INF"', "4,7999,0", "5,-121,0")
    said = site.load(toa5(*(f'"2020-06-12 0{row[0]}:00:00",{row}' for row in rows)), toa5())
    assert site.stored(INTERVALS, "a", "air_temp_c", "precip_mm") == {
        "2020-06-12 07:00": {"precip_mm": 0.2},
        "2020-06-12 08:00": {"air_temp_c": 11.5},
        "2020-06-12 10:00": {"precip_mm": 0},
        "2020-06-12 11:00": {"air_temp_c": -121, "precip_mm": 0},
    }
    assert "no rows" in said and "line 9: AirTC_Avg -121 is outside" in said
    assert "assumed that times are local standard time (UTC-6)" in said


def test_whatever_is_stored_out_of_range_is_found_wrong_by_quality_control():
    for name, row in (daily_variables() | interval_variables()).items():
        outside = np.array(row.limits) + np.array([-0.01, 0.01])
        assert not row.checked or (in_range(name, outside) == WRONG).all(), name


def test_toa5_torn_by_a_power_cut_or_joined_to_another(site):
    said = site.load(TOA5 + '"2020-06-12 03:0\r\n\0\0\0\r\n"NAN",3,1,1\r\n' + TOA5)
    assert len(site.stored(INTERVALS, "a")) == 2 and "line 7: skipped 2 damaged lines" in said
    assert "another table begins" in site.refused(TOA5 + TOA5.replace("Deg C", "Deg F"))


def test_a_loggers_midnight_ends_the_day_before_but_a_spreadsheets_names_its_own(site):
    columns = ("AirTF_Max", "Deg F", "Max", "HI_F_Max", "Deg F", "Max", "Rain_Tot", "inch", "Tot")
    site.load(toa5('"2020-06-17 00:00:00",1,77,99,1', columns=columns, table="Daily"))
    site.load("station,Timestamp,Max (C)\nb,2020-06-17 00:00:00,25\n")
    assert site.stored(DAYS, "a") == {"2020-06-16": {"tmax_c": 25, "precip_mm": 25.4}}
    assert site.stored(DAYS, "b") == {"2020-06-17": {"tmax_c": 25}}


def test_two_tables_of_one_logger_do_not_count_its_rain_twice(site):
    def table(step, each_mm):
        times = pd.date_range("2020-06-12", "2020-06-13", freq=step)[1:]
        return toa5(*(f'"{at}",1,10,{each_mm}' for at in times))

    tables = table("15min", 0.25), table("1h", 1)
    site.load(*tables)
    assert site.day_totals_mm("a") == [24]
    site.load(*tables)
    assert site.report.new_rows == 0


def test_tob1(site):
    assert "skipped 2 bytes at the end" in site.load(TOB1 + b"..")
    assert site.stored(INTERVALS, "a", "air_temp_c", "precip_mm") == {
        "1990-01-01 06:00": {"air_temp_c": 12.34, "precip_mm": 0.1},
        "1990-01-01 07:00": {"air_temp_c": -12.3, "precip_mm": 0.1},
        "1990-01-01 08:00": {"precip_mm": 0.1},
    }


def test_mixed_arrays_by_a_mapping(site):
    assert "60 of 6 fields, 24 of 5 fields" in site.refused(MIXED, station="a")
    mapping = '[columns]\n60-5 = "air_temp_c"\n60-6 = "precip_mm"\n24-5 = "tmax_c"\n'
    site.load(MIXED, station="a", mapping=mapping + '[units]\n24-5 = "F"')
    assert site.stored(INTERVALS, "a", "air_temp_c", "precip_mm") == {
        "2020-06-13 05:00": {"air_temp_c": 10.5, "precip_mm": 0.2},
        "2020-06-13 06:00": {"precip_mm": 0},
    }
    assert site.stored(DAYS, "a") == {"2020-06-12": {"tmax_c": 21.6667}}


def test_mixed_arrays_by_the_labels_of_the_program_that_was_running(site, tmp_path):
    for day, label in ((1, "Rain_mm_TOT"), (30, "Rain_in_TOT")):
        labels = ("60", "Year_RTM", "Day_RTM", "Hour_Minute_RTM", "Panel_AVG", label)
        fields = "".join(f"{at} {one}  L\n" for at, one in enumerate(labels, 1))
        (tmp_path / f"{day}.FSL").write_text(
            f"Date:  6/{day}/2020\n\n60 Output_Table 60 Min\n{fields}"
        )
    site.load(MIXED, station="a")
    assert site.stored(INTERVALS, "a")["2020-06-13 05:00"] == {"precip_mm": 0.2, "interval_s": 3600}


def test_a_dry_run_says_the_same_and_changes_nothing(net):
    mapping = net.file('[units]\nTmax = "F"\n', "map.toml")
    files = [
        net.file(one, f"{n}.csv")
        for n, one in enumerate((ECCC, INVENTORY, "station,date,tmax\na,2020-06-12,50\n"))
    ]
    before = sorted(net.path.iterdir()), (net.path / "stations.csv").read_text()
    dry = net.ok("import", *files, "--mapping", mapping, "--dry-run")
    assert before == (sorted(net.path.iterdir()), (net.path / "stations.csv").read_text())
    real = net.ok("import", *files, "--mapping", mapping)
    assert dry.err == real.err and "converted tmax from °F to °C" in dry.err
    assert "Would store new or changed rows of weather: 5." in dry.out and "weather: 5." in real.out


def test_normals(site):
    site.load(NORMALS, "station,month,tmax_c,basis\na,Feb,-8,own\nb,2,-9,borrowed\n")
    december = site.stored(catalog.IMPORTED_NORMALS, "5019999")["1970-01-13"]
    assert december == {"precip_days": 9, "first_year": 1981, "last_year": 2010}
    assert site.stored(catalog.IMPORTED_NORMALS, "a") == {"1970-01-03": {"tmax_c": -8}}
    assert site.stored(catalog.IMPORTED_NORMALS, "b") == {}


def test_a_folder_gives_what_it_has_and_names_the_rest(site, tmp_path):
    folder = tmp_path / "card" / "2020"
    folder.mkdir(parents=True)
    with pytest.raises(FileError, match="no file that Stubble reads"):
        site.load(folder.parent)
    status = toa5(columns=("Errors", "", "Smp"))
    for name, content in (("x.dat", TOA5), ("status.dat", status), ("read.me", "Hello")):
        (folder / name).write_text(content)
    said = site.load(folder.parent)
    assert len(site.stored(INTERVALS, "a")) == 2 and "status.dat" in said and "read.me" in said


def test_a_warning_that_holds_for_many_lines_or_files_is_given_once(tmp_path):
    sources = []
    for name in "abc":
        (path := tmp_path / name).touch()
        sources.append(Source(TextFile(path), ReadOptions(), Mappings(None, None, None)))
        sources[-1].warn("assumed UTC")
    for line in (4, 9, 9, 12):
        sources[0].warn("no elevation", line)
    assert fold_warnings(sources) == [
        f"{tmp_path / 'a'} and 2 more: assumed UTC",
        f"{tmp_path / 'a'}, line 4: no elevation (and on 2 more lines)",
    ]

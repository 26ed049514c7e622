"""Doubtful, oversize and mangled files get a message."""

import gzip
import io
import os
import zipfile

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stubble.core import text_file
from stubble.core.errors import FileError, StubbleError
from stubble.core.sheets import fast_path
from stubble.core.sheets.sheet import read_sheet
from tests.host.ingest.made_up_files import (
    AHCCD,
    ECCC,
    GHCN,
    INVENTORY,
    MIXED,
    NORMALS,
    SAVED,
    SHEET,
    SHEET_ROWS,
    TOA5,
    TOB1,
    USCRN,
    workbook,
)

BAD = {
    "Station,Date,Tmax,Precip (mm)\na,2020-06-12,1,1\n": "the unit of 'Tmax' is not stated",
    SHEET.replace("2020-06-12", "6/7/2020").replace("2020-06-13", "7/7/2020"): "could be day/month",
    SHEET.replace("(°F)", "(°C)"): "line 2: High (°C) 77 is outside",
    SHEET.replace("77", "7o"): "line 2: High (°F) '7o' is not a number",
    SHEET.replace("Alpha", "Alfa"): "line 2: station 'Alfa' is not in",
    "Site,Date,Rain (mm)\n" + "".join(f"a,2020-0{n}-01,50\n" for n in "123"): "rows are months",
    TOA5[:80]: "cut short",
    TOB1.replace(b"FP2", b"FP9"): "the type 'FP9' is not known",
    workbook(SHEET_ROWS)[:-40]: "damaged",
    b"GRIB\0\0\0\2" + bytes(30): "use `stubble grib import`",
}


@pytest.mark.parametrize(("content", "message"), BAD.items(), ids=BAD.values())
def test_a_doubt_is_refused(site, content, message):
    assert message in site.refused(content)


def zipped(**parts):
    with zipfile.ZipFile(io.BytesIO(workbook(SHEET_ROWS))) as sound:
        contents = {name: sound.read(name) for name in sound.namelist()} | parts
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out:
        for name, content in contents.items():
            out.writestr(name, content)
    return file.getvalue()


def test_bombs_are_refused(site):
    assert "past the limit" in site.refused(zipped(**{"xl/sharedStrings.xml": bytes(17 << 20)}))
    entity = b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet>&b;</worksheet>'
    assert "damaged" in site.refused(zipped(**{"xl/worksheets/sheet1.xml": entity}))
    for rows in (b"<row>" + b"<c/>" * (1 << 20) + b"</row>", b"<row/>" * (1 << 21)):
        assert "past the limit" in site.refused(zipped(**{"xl/worksheets/sheet1.xml": rows}))
    assert "at most 1,000,000 lines" in site.refused(MIXED + "\n" * 1_000_000)
    assert "line 1: a line may have at most" in site.refused(gzip.compress(bytes(2 << 20)))
    assert "at most 20,000,000 rows" in site.refused(
        gzip.compress(b"\n" * (text_file.MAX_LINES + 1), 1)
    )


CELLS = st.sampled_from(["a", "1.5", "", " x ", "#", "date", '"', "é", ",", "\r", "\n", "\0"])


@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.just("a") | CELLS, CELLS), min_size=1, max_size=3), st.booleans())
def test_the_quick_way_through_a_file_gives_what_the_careful_one_does(
    tmp_path, monkeypatch, rows, crlf
):
    lines = ["Title", "date,tmax_c", *map(",".join, rows)]
    (path := tmp_path / "in.csv").write_bytes(("\r\n" if crlf else "\n").join(lines).encode())
    results = []
    for worthwhile in (0, 10**9):
        monkeypatch.setattr(fast_path, "_WORTHWHILE_LINES", worthwhile)
        try:
            sheet = read_sheet(path)
            cells = [sheet.by_row(name, one.texts) for name, one in sheet.columns.items()]
            results.append((cells, sheet.lines.tolist()))
        except FileError as error:
            results.append(str(error))
    assert results[0] == results[1]


FUZZED = [ECCC, TOA5, TOB1, GHCN, AHCCD, USCRN, MIXED, INVENTORY[:200], NORMALS, *SAVED.values()]
FUZZED += [
    "x,y,CLIMATE_IDENTIFIER,LOCAL_DATE,UTC_DATE,TEMP\n-99,50,5019999,2020-06-12,2020-06-12T06:00,1\n",
    '"2020-06-12 00:00:00",1,20\n"2020-06-13 00:00:00",2,21\n',
    "station,month,tmax_c\na,1,2\n",
    "station,date,crop,soil_mm\na,2020-06-12,wheat,80\n",
    "StnID,Lat,Long,Elevation (ft)\n7,50,-99,900\n",
]
JUNK = st.text(',;"\n\r\t -.:/0129eTMA#é', max_size=5).map(str.encode) | st.binary(max_size=3)


@settings(
    max_examples=int(os.environ.get("STUBBLE_TEST_FUZZ", 100)),
    suppress_health_check=list(HealthCheck),
)
@given(st.randoms(use_true_random=False), st.lists(JUNK, min_size=1, max_size=3))
def test_a_mangled_file_of_any_format_loads_or_gets_a_message(site, random, junk):
    content = random.choice(FUZZED)
    mapping = {
        MIXED: '[columns]\n60-5 = "air_temp_c"\n24-5 = "tmax_c"',
        FUZZED[-4]: '[columns]\n3 = "tmax_c"',
    }.get(content)
    content = content.encode() if isinstance(content, str) else content
    for piece in junk:
        at = random.randrange(len(content) + 1)
        content = content[:at] + piece + content[at + random.choice((0, 1, 2, 7, 40, 9999)) :]
    try:
        said = site.load(content, station=random.choice(("a", None)), mapping=mapping, dry_run=True)
    except StubbleError as error:
        said = str(error)
    assert str(site.folder.parent) in said or "no station" in said

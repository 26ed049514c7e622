"""GRIB2 files, and PAM2nd's boundary layer from them."""

import gzip
import json

import pytest

from stubble.ingest.formats import grib
from tests.support import plain_days, shared, stubble

RED_DEER = ("--latitude", 52.27, "--longitude", -113.80)
GFS, ETA = "gfs.t12z.pgrbf120.2p5deg.grib2", "eta.grb"
GDPS = "CMC_glb_TMP_TGL_2_latlon.15x.15_2020081000_P000.grib2"
RDPA = "CMC_RDPA_APCP-024-0100cutoff_SFC_0_ps10km_2023121806_000.grib2.xz"
SCREEN, RAIN = ("0-0-0", "heightAboveGround"), ("0-1-8", "surface")


@pytest.mark.parametrize(
    ("name", "count", "point", "checks"),
    [
        (GDPS, 1, (52.20, -113.85), {SCREEN: 292.7}),
        (RDPA, 2, (52.30, -113.84), {RAIN: 0.0}),
        (GFS, 343, (52.5, -115.0), {SCREEN: 246.2, RAIN: 0.8}),
        (ETA, 181, (52.00, -113.89), {SCREEN: 262.0}),
    ],
)
def test_the_check_values(name, count, point, checks):
    shown = stubble("grib", "show", shared(f"data/grib/{name}"), *RED_DEER, "--format", "json")
    rows = json.loads(shown.out)
    assert (len(rows), rows[0]["latitude"], rows[0]["longitude"]) == (count, *point)
    values = {(row["code"], row["surface"]): row["value"] for row in rows}
    assert {key: values[key] for key in checks} == pytest.approx(checks, abs=0.05)


def test_pam2_takes_its_dawn_from_a_stored_profile(net):
    """The file is for 12 UTC on 9 December 2004, and moist; a mild day lets that matter."""
    net.load(plain_days("a", "2004-12-08", "2004-12-10", warmer_c=25).assign(precip_mm=0))
    run = ("run", "--crop", "fallow", "--model", "pam2", "--station", "a")
    before = net.table(*run)
    said = net.ok("grib", "import", shared(f"data/grib/{ETA}")).err
    assert "3 of 3 stations" in said and "3 for dawn, 0 for the afternoon" in said
    assert "stored already" in net.ok("grib", "import", shared(f"data/grib/{ETA}")).err
    assert "dawn boundary layer is from GRIB at Alpha, on 1 of 3 days" in net.ok(*run).err
    after = net.table(*run)
    assert after["et_mm"][0] == before["et_mm"][0] and after["et_mm"][1] > before["et_mm"][1]


def test_what_cannot_serve_is_refused(net, monkeypatch):
    whole = shared(f"data/grib/{ETA}").read_bytes()
    for content, cause in (
        (b"station,date\n", "not a GRIB file"),
        (whole[:5000], "damaged or cut short"),
        (gzip.compress(whole, 1)[:9000], "damaged or cut short"),
        (whole[: whole.index(b"7777") + 4], "found no profile"),
    ):
        assert cause in net.refused("grib", "import", net.file(content, "in.grib2"))
    far = ("--latitude", -30, "--longitude", 20)
    assert "outside the file's grid" in net.refused(
        "grib", "show", net.path.parent / "in.grib2", *far
    )
    monkeypatch.setattr(grib, "MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to over" in net.refused("grib", "import", net.file(gzip.compress(whole, 1)))

"""Mistakes at the command line and in the settings."""

import pytest

from stubble_sim.services import free_port
from tests.support import plain_days, stubble

BULLETIN = ("bulletin", "--crop", "wheat", "--date")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*BULLETIN, "2030-01-01"), "the record runs from 2021-06-01 to 2021-06-30"),
        ((*BULLETIN, "1700-01-01"), "the record runs from"),
        (
            ("bulletin", "--crop", "../oats", "--date", "2021-06-20"),
            "the crops are: alfalfa, barley",
        ),
        (("export", "--station", "z"), "no station 'z'; stations.csv has a, b, far"),
        (("export", "--table", "weekly"), "the tables are"),
        (("export", "--table", "five-minute", "--filled"), "only days are filled"),
        (("export", "--from", "2021-06-02", "--to", "2021-06-01"), "is after"),
        (("import", "nowhere.csv"), "nowhere.csv: no such file"),
        (("init",), "is a network folder already"),
        (("sim", "--from", "1960-01-01"), "clock runs from"),
        (("sim", "--from", "2000-01-01", "--to", "2020-01-01"), "days at most"),
    ],
)
def test_a_mistake_gets_one_message(net, arguments, message):
    net.load(plain_days("a", "2021-06-01", "2021-06-30"))
    assert message in net.refused(*arguments)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("day_end_hour = 8", "day_end_hour is not a known setting"),
        ("day_ends_hour = 25", "day_ends_hour should be less"),
        ("normals_period = [2020, 1991]", "a first and a last year"),
        ("fill_radius_km = 1,5", "not valid TOML"),
    ],
)
def test_a_bad_setting_is_named_with_its_line(net, line, message):
    net.configure(line)
    number = len((net.path / "stubble.toml").read_text().splitlines())
    said = net.refused("export")
    assert f"stubble.toml, line {number}: " in said and message in said


def test_a_newer_folder_is_refused(net):
    (net.path / "stubble.toml").write_text("format = 2\nnew_key = 1\n")
    assert "line 1: format 2 is not known" in net.refused("export")


def test_an_empty_network_or_none_says_what_to_do(net, tmp_path):
    assert "stubble import" in net.refused(*BULLETIN, "2021-06-20")
    assert net.rows("export", "--table", "station-budget") == []
    assert "stubble init" in stubble("export", "-C", tmp_path).err


@pytest.mark.parametrize(
    "store", ["influx", "http://user:secret@127.0.0.1/x", "http://127.0.0.1:{}/x"]
)
def test_a_failed_init_leaves_no_folder(tmp_path, store):
    result = stubble("init", tmp_path / "new", "--store", store.format(free_port()))
    assert result.status == 1 and "secret" not in result.err and not (tmp_path / "new").exists()


def test_the_day_can_end_at_another_hour(net):
    rows = "".join(
        f"a,2021-06-{1 + h // 24:02}T{h % 24:02}:00-06:00,{int(h == 30)}\n" for h in range(60)
    )
    net.load("station,time,precip_mm\n" + rows)

    def wet_day():
        return [row["date"] for row in net.rows("export") if row["precip_mm"]]

    assert wet_day() == ["2021-06-02"]
    net.configure("day_ends_hour = 8")
    assert wet_day() == ["2021-06-01"]

"""A program is checked on the laptop, and each fault is named with its line."""

import pytest

from stubble.network.program.compiler import DEFAULT_PROGRAM, compile_program

DEFAULT = DEFAULT_PROGRAM.read_text()
CHECK = ("station", "configure", "a", "--check", "--program")
PROBE = '[[input]]\nsensor = "{}"\nvariables = "{}"\ndecimals = 1\nlow = 0\nhigh = 9\n'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('sensor = "bme280"', 'sensor = "bme28"', "no sensor 'bme28'; did you mean bme280?"),
        ('channel = "A2"', 'channel = "P1"', "needs a channel, one of A1, A2"),
        ('channel = "A3"', 'channel = "A2"', "a pyranometer is on A2 already"),
        ("multiplier = 6 ", "multipler = 6 ", "multipler is not a known setting"),
        ("multiplier = 6 ", "multiplier = [6, 7] ", "one for each variable"),
        ("multiplier = 6 ", "span_v = 3 ", "a battery takes no span_v"),
        ("span_v = 3.0 ", "span_v = 0 ", "should be greater than 0"),
        ('variables = ["battery_v"]', 'variables = ["volts"]', "needs decimals, low and high"),
        ('variables = ["battery_v"]', 'variables = ["wind_m_s"]', "is defined twice"),
        ('variables = ["battery_v"]', 'variables = ["a b"]', "must be up to 32 of"),
        ("interval_s = 300", "interval_s = 305", "must divide a day"),
        ('"average", of = "solar_w_m2"', '"average", of = "solar"', "no variable 'solar'"),
        (
            '"average", of = "solar_w_m2"',
            '"mean", of = "solar_w_m2"',
            "should be 'sample', 'average'",
        ),
        (', name = "wind_gust_m_s"', "", "two columns are called wind_m_s"),
        ('"total", of = "precip_mm"', '"average", of = "precip_mm"', "precip_mm must be the total"),
        ('of = ["wind_m_s", "wind_dir_deg"]', 'of = "wind_m_s"', "takes a speed and a direction"),
    ],
)
def test_a_fault_is_named_with_its_line(net, old, new, message):
    line = DEFAULT[: DEFAULT.index(old)].count("\n") + 1
    said = net.refused(*CHECK, net.file(DEFAULT.replace(old, new, 1), "program.toml"))
    assert f"program.toml, line {line}: " in said and message in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DEFAULT.replace('"five-minute"', '"weather"'), 'needs a table named "five-minute"'),
        (DEFAULT.replace('name = "samples"', 'name = "time"'), "column name time is taken"),
        (
            DEFAULT + PROBE.format("ds18b20", "x") + PROBE.format("ds18b20", "y"),
            "give each its own rom",
        ),
        (
            DEFAULT + PROBE.format("thermistor", "x") + 'channel = "X0"',
            "a thermistor needs fixed_ohms",
        ),
        (DEFAULT + PROBE.format("sht4x", "x") + "address = 0x76", "give each its own address"),
    ],
)
def test_a_program_that_cannot_work_is_refused(net, text, message):
    assert message in net.refused(*CHECK, net.file(text, "program.toml"))


def test_the_example_in_the_default_programs_comments_compiles(tmp_path):
    start, example = DEFAULT.split("# An added sensor, and a table for it:")
    probes = PROBE.format("sdi12", "x") + PROBE.format("sdi12", "y") + "address = 1\n"
    (tmp_path / "program.toml").write_text(start + example.replace("\n#", "\n") + probes)
    assert (
        compile_program(tmp_path / "program.toml").layouts[1].text()
        == b"hourly 3600\nsoil_temp_10cm_c i16 2\n"
    )


def test_a_password_is_never_quoted(net, monkeypatch):
    monkeypatch.setenv("STUBBLE_WIFI_PASSWORD", "secret" * 20)
    assert "secret" not in net.refused("station", "add", "a")
    monkeypatch.setenv("STUBBLE_WIFI_PASSWORD", 'se"cret\\')
    assert "cret" not in str(net.ok("station", "add", "a", "--wifi", "Barn"))
    path = net.path / "stations/a/passwords.toml"
    path.write_text(path.read_text().replace("wifi =", "secret ="))
    assert "secret =" not in net.refused("station", "add", "a")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("add", "new"), "is missing"),
        (("add", "a/b", "--latitude", 1, "--longitude", 1), "must be 1 to 64"),
        (("add", "new", "--latitude", "nan", "--longitude", 1), "latitude is outside"),
        (("install", "a", "--port", "no-such-port"), "cannot open no-such-port"),
        (("status", "a"), "give the station's --port, start `stubble serve`, or name a broker"),
    ],
)
def test_a_technicians_mistake_gets_one_message(net, arguments, message):
    assert message in net.refused("station", *arguments)

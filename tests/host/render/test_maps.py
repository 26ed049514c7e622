"""Maps: their bands, their labels, their files and a user's boundaries."""

import codecs
import dataclasses
import gzip
import itertools
import json
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from PIL import Image

from stubble.core.errors import FileError
from stubble.core.notices import SIMULATED
from stubble.network.folder import Network
from stubble.products.bulletin import bulletin
from stubble.products.inputs import Inputs
from stubble.render.figures import drawing
from stubble.render.maps.analysed import TooWideError, analyse
from stubble.render.maps.boundaries import MAX_BYTES, Boundaries, MapSettings
from stubble.render.maps.fields import FIELDS
from stubble.render.maps.output import rendered
from stubble.render.maps.picture import picture
from tests.support import STATIONS, Folder, plain_days, shared

WEEK = ("--crop", "wheat", "--date", "2021-06-20")
SQUARE = shapely.box(-100.5, 49.9, -99.5, 50.5)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("maps") / "net")
    folder.load(STATIONS)
    folder.load(pd.concat([plain_days(one, "2021-03-01", "2021-06-20") for one in "ab"]))
    return folder


@pytest.fixture(scope="module")
def made_up(folder):
    """Makes a bulletin from rows of latitude, longitude and soil water."""
    with Network(folder.path) as network:
        real = bulletin(Inputs(lambda: network).models, crop="wheat", when=date(2021, 6, 20))

    def product(rows, notes=(), **columns):
        table = pd.DataFrame(rows, columns=["latitude", "longitude", "soil_pct"], dtype=float)
        names = [f"Station {at}" for at in range(len(table))]
        usual = {"station": names, "name": names, "district": "", "estimated_days": 0}
        return dataclasses.replace(real, rows=table.assign(**usual | columns), notices=list(notes))

    return product


def bands(analysed):
    """By label, from the GeoJSON, having checked it against RFC 7946."""
    found = {}
    for feature in json.loads(rendered(analysed, "", "geojson"))["features"]:
        shape = shapely.geometry.shape(feature["geometry"])
        assert shape.is_valid and (abs(shapely.get_coordinates(shape)) <= (180, 90)).all()
        if feature["properties"]["kind"] == "band":
            for part in shape.geoms:
                assert part.exterior.is_ccw and not any(hole.is_ccw for hole in part.interiors)
            found[feature["properties"]["label"]] = shape
    for one, other in itertools.combinations(found.values(), 2):
        assert (one & other).area < 1e-4
    return found


def class_at(found, latitude, longitude):
    return [name for name, one in found.items() if one.contains(shapely.Point(longitude, latitude))]


def svg_texts(content):
    return [one.text for one in ElementTree.fromstring(content).findall(".//{*}text")]


def test_the_command_maps_the_bulletins_values(folder, tmp_path):
    folder.ok("map", *WEEK, "--field", "rain", "-o", tmp_path / "m.GeoJSON")
    features = json.loads((tmp_path / "m.GeoJSON").read_text())["features"]
    band, *stations = (one["properties"] for one in features)
    assert (band["low"], band["high"]) == (5, 10)
    assert {one["station"]: one["value"] for one in stations} == {"a": 5, "b": 5, "far": None}
    assert features[1]["geometry"] == {"type": "Point", "coordinates": [-100, 50]}

    folder.ok("map", *WEEK, "--field", "rain", "-o", tmp_path / "m.png")
    pixels = np.asarray(Image.open(tmp_path / "m.png").convert("RGB"))[:-250]  # above the legend
    assert (pixels == np.round(np.array(to_rgb(band["fill"])) * 255)).all(axis=-1).sum() > 5000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("-o", "m.jpg"), "must end in .png, .svg or .geojson"),
        (("-o", "m.png", "--field", "wind"), "the fields are: soil, rain"),
        (("-o", "m.png", "--boundaries", "none.geojson"), "none.geojson: no such file"),
        (("-o", "b.json", "--boundaries", "b.json"), "overwrite its own boundaries"),
    ],
)
def test_a_mistake_writes_nothing(folder, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    assert message in folder.refused("map", *WEEK, *options)
    assert not list(tmp_path.iterdir())


def test_bands_follow_the_stations_and_stop_far_from_them(made_up):
    ring = [(50 + np.sin(at), -100 + 1.5 * np.cos(at), 89) for at in np.arange(6) * np.pi / 3]
    found = bands(
        analyse(
            made_up([(50, -100, 0), *ring, (50, -90, np.nan)]), settings=MapSettings(reach_km=100)
        )
    )
    assert class_at(found, 50, -102.4) == ["80 to 90"]
    assert "90 or more" not in found  # The second pass overshoots there.
    assert class_at(found, 50, -100) == ["40 to 50"]
    assert any(part.interiors for part in found["50 to 60"].geoms)
    assert class_at(found, 50, -102.85) and not class_at(found, 50, -102.95)  # 96 and 104 km
    assert not class_at(found, 50, -90)


@pytest.mark.parametrize(
    ("rows", "labels"),
    [
        ([(50, -100, 60)], ["60 to 70"]),
        ([(50, -100, 100)], ["90 or more"]),
        ([(50, -100, 20), (50, -100, 50)], ["30 to 40"]),
        ([(50, -100, 41), (50.3, -100, 59)], ["40 to 50", "50 to 60"]),
        ([(-17, 179.95, 45), (-17, -179.9, 45)], ["40 to 50"]),
        ([(50, -100, np.nan)], []),
    ],
)
def test_the_smallest_networks(made_up, rows, labels):
    analysed = analyse(made_up(rows))
    found = bands(analysed)
    assert list(found) == labels
    assert all(one.area < 2 for one in found.values())  # None is smeared round the globe.
    assert all(class_at(found, *row[:2]) for row in rows if labels)
    texts = svg_texts(rendered(analysed, "", "svg"))
    assert {f"Station {at}" for at in range(len(rows))} <= set(texts)
    assert ("No station has a value" in texts) == (not labels)


def test_a_lost_minus_sign_is_named(made_up):
    with pytest.raises(TooWideError, match="'Station 3' is more than 5,000 km"):
        analyse(made_up([(50, -100, 1), (51, -100, 1), (50, -101, 1), (50, 100, 1)]))


def test_names_stay_text_and_estimates_and_simulation_are_marked(made_up):
    names = ["<script>1</script>", 'a,b "c" =1', r"$\frac$ 雨"]
    rows = [(50, -100, 31), (50.5, -100, 42), (51, -100, 53)]
    product = made_up(rows, [SIMULATED], name=names, estimated_days=[0, 2, 0])
    content = rendered(analyse(product), "A & B <i>", "svg")
    texts = svg_texts(content)
    assert {*names, "31", "42e", "SIMULATED DATA"} <= set(texts)
    assert b"<script" not in content and any(one.endswith("A & B <i>") for one in texts)


def test_labels_in_a_crowd_touch_neither_each_other_nor_a_station(made_up):
    rows = np.random.default_rng(4).uniform((49, -101, 10), (52, -95, 99), (90, 3))
    with drawing():
        figure = picture(analyse(made_up(rows)), "", compact=False)
        renderer, axes = FigureCanvasAgg(figure).get_renderer(), figure.axes[0]
        # Lines of type have air above and below their letters.
        boxes = [one.get_window_extent(renderer).padded(0, -1.5) for one in axes.texts]
    assert sum(one.get_text().isdigit() for one in axes.texts) >= 87
    assert 30 < sum(one.get_text().startswith("Station") for one in axes.texts) < 90
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    dots = axes.transData.transform(max((one.get_xydata() for one in axes.lines), key=len))
    assert not any(box.count_contains(dots) for box in boxes)


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
DICHROMATS = [
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
]


@pytest.mark.parametrize("field", FIELDS.values(), ids=FIELDS)
def test_classes_stay_apart_without_red_or_green(field):
    assert len(field.colours) == len(field.labels) == len(field.breaks) + 1
    linear = np.array([to_rgb(one) for one in (*field.colours, "white")]) ** 2.2
    for matrix in DICHROMATS:
        seen = (linear @ np.transpose(matrix)).clip(0, 1) ** (1 / 2.2) * 255
        assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(seen, 2)) > 12


def test_colour_stops_at_boundaries_only_if_they_hold_the_network(made_up):
    product = made_up([(50, -100, 55), (50.2, -100, 55)])
    inside = bands(analyse(product, settings=MapSettings(Boundaries((SQUARE,)))))
    assert class_at(inside, 49.91, -100) and not class_at(inside, 49.89, -100)
    lake = Boundaries((shapely.box(-100.2, 50.05, -100.1, 50.1),))
    assert class_at(bands(analyse(product, settings=MapSettings(lake))), 49.89, -100)
    elsewhere = analyse(product, settings=MapSettings(Boundaries((shapely.box(10, 10, 11, 11),))))
    assert "None of the boundaries is near" in elsewhere.warnings[0]


def read(folder, path, content):
    path.write_bytes(content)
    return MapSettings.of(Network(folder.path).settings, folder.path, path).boundaries


def feature(geometry):
    return {"type": "Feature", "properties": {"name": "Rivière"}, "geometry": geometry}


POLYGON = SQUARE.__geo_interface__
COLLECTION = json.dumps(
    {"type": "FeatureCollection", "features": [feature(None), feature(POLYGON)]}, ensure_ascii=False
)


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(POLYGON).encode(),
        json.dumps(feature({"type": "GeometryCollection", "geometries": [POLYGON]})).encode(),
        shapely.to_geojson(shapely.force_3d(SQUARE, 300)).encode(),
        codecs.BOM_UTF8 + COLLECTION.encode(),
        COLLECTION.encode("utf-16"),
        COLLECTION.encode("cp1252"),
        COLLECTION.encode().replace(b"Riv", b"\xff"),
        gzip.compress(COLLECTION.encode() + b" " * 200_000, mtime=0),
    ],
    ids=[
        "bare",
        "nested",
        "heights",
        "bom",
        "utf-16",
        "cp1252",
        "stray byte",
        "one long line, zipped",
    ],
)
def test_boundaries_as_people_save_them(folder, tmp_path, content):
    [shape] = read(folder, tmp_path / "b.geojson", content).shapes
    assert shape.equals(SQUARE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"type":\n oops', "line 2: not valid JSON"),
        (b"[1, 2]", "not GeoJSON"),
        (b"[" * 100_000, "not GeoJSON"),
        (b'{"type": "Polygon", "coordinates": [[[0, 0], [1, "x"]]]}', "number 1 is malformed"),
        (b'{"type": "Point", "coordinates": [0, 0]}', "no polygons or lines"),
        (b'{"type": "LineString", "coordinates": [[50, -100], [51, -100]]}', "longitude then"),
        (b'{"type": "LineString", "coordinates": [[6e5, 5e6], [7e5, 5e6]]}', "WGS 84"),
        (gzip.compress(b" " * (MAX_BYTES + 1), 1, mtime=0), "limit of 20 MiB"),
    ],
    ids=range(8),
)
def test_bad_boundaries_are_explained(folder, tmp_path, content, message):
    with pytest.raises(FileError, match=message):
        read(folder, tmp_path / "b.geojson", content)


def test_boundaries_may_be_one_long_line(folder, tmp_path):
    content = shapely.to_geojson(SQUARE).encode() + b" " * (3 << 20)
    assert read(folder, tmp_path / "b.geojson", content).shapes[0].equals(SQUARE)


def test_real_districts_end_the_colour_at_the_49th_parallel(folder, made_up):
    path = shared("data/geo/crop-districts/prairie_car_2016.geojson")
    districts = MapSettings.of(Network(folder.path).settings, folder.path, path).boundaries
    found = bands(
        analyse(made_up([(49.1, -98, 35), (49.6, -98, 35)]), settings=MapSettings(districts))
    )
    assert len(districts.shapes) == 27
    assert found["30 to 40"].bounds[1] == pytest.approx(49, abs=0.01)

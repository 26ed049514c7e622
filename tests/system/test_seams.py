"""The manual's new variable and new product, added to a copy of the host as it says."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, STATIONS, Folder, plain_days

ASK = """
import json, sys
from pathlib import Path
from fastapi.testclient import TestClient
from stubble.web.app import create_app
from tests.support import Folder

folder, commands, paths = Path(sys.argv[1]), *map(json.loads, sys.argv[2:])
found = {name: Folder.existing(folder).ok(*one).out for name, one in commands.items()}
with TestClient(create_app(folder)) as client:
    found |= {path: [(one := client.get(path)).status_code, one.text] for path in paths}
print(json.dumps(found))
"""
PATHS = (
    *("/", "/stations/a", "/wet-days?days=8", "/api/v1/wet-days?days=8", "/api/v1/wet-days?days=0"),
    *("/downloads/wet-days.csv?days=8", "/wet-days?station=&days=", "/api/v1/wet-days?station=b"),
)


def insert(path, after, line):
    text = path.read_text()
    assert text.count(after) == 1
    path.write_text(text.replace(after, f"{after}{line.strip()},"))


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    base = tmp_path_factory.mktemp("seams")
    host = shutil.copytree(ROOT / "host/stubble", base / "host/stubble")
    row, module, line = re.findall(
        "```python\n(.*?)```", (ROOT / "docs/extending.md").read_text(), re.S
    )
    insert(host / "core/variables.py", "\n_TABLE = (\n", row)
    (host / "products/wet_days.py").write_text(module)
    insert(host / "products/registry.py", "\n_PRODUCTS = (\n", line.replace(")", ", _EVERYWHERE)"))

    folder = Folder(base / "net")
    folder.load(STATIONS)
    folder.load(pd.concat(plain_days(one, "2021-05-01", "2021-06-20") for one in "ab"))
    times = pd.date_range("2021-06-19 07:00", periods=48, freq="h").strftime("%Y-%m-%dT%H:%MZ")
    cloud = np.tile([20.0, 60.0], 24)
    hours = folder.file(pd.DataFrame({"station": "a", "time": times, "Cloud cover (%)": cloud}))
    week = ["--date", "2021-06-20"]
    commands = {
        "import": ["import", str(hours)],
        "hours": ["export", "--table", "five-minute", "--format", "json"],
        "product": ["wet-days", *week, "--days", "8", "--format", "json"],
        "issue": ["publish", *week, "--crop", "wheat"],
    }
    arguments = [folder.path, json.dumps(commands), json.dumps(PATHS)]
    path = os.pathsep.join([str(host.parent), str(ROOT), os.environ.get("PYTHONPATH", "")])
    done = subprocess.run(
        [sys.executable, "-c", ASK, *arguments],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": path},
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_one_row_takes_a_variable_from_a_file_to_an_export_and_a_chart(answers):
    assert json.loads(answers["hours"])[1]["cloud_cover_pct"] == 60
    assert "<figcaption>Cloud cover <small>%</small>" in answers["/stations/a"][1]


def test_one_module_and_one_line_take_a_product_everywhere(answers):
    rows = json.loads(answers["product"])
    assert rows[0] == {"station": "a", "name": "Alpha", "wet_days": 2}
    assert json.loads(answers["/api/v1/wet-days?days=8"][1]) == rows
    assert answers["/api/v1/wet-days?days=0"][0] == 422
    assert "a,Alpha,2\n" in answers["/downloads/wet-days.csv?days=8"][1]
    assert re.search(r"Alpha</a></th>\s*<td>2</td>", answers["/wet-days?days=8"][1])
    assert '<a href="/wet-days">Wet days</a>' in answers["/"][1]
    with open(answers["issue"].splitlines()[0]) as page:
        assert 'href="wheat-wet-days.csv"' in page.read()


def test_a_new_product_can_be_asked_for_one_station(answers):
    assert [row["station"] for row in json.loads(answers["/api/v1/wet-days?station=b"][1])] == ["b"]


def test_a_field_left_empty_on_a_products_page_takes_its_default(answers):
    status, page = answers["/wet-days?station=&days="]
    assert status == 200 and 'name="days" value="30"' in page and "Alpha</a>" in page

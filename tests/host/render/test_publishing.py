"""The weekly issue: what it says, how it is kept, and how it is mailed."""

import csv
import dataclasses
import email
import email.policy
import html.parser
import io
import json
import re
import shutil
import socket
import ssl
import subprocess
from contextlib import contextmanager
from datetime import date

import numpy as np
import pandas as pd
import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from PIL import Image
from pypdf import PdfReader

from stubble.core.errors import StubbleError
from stubble.core.notices import SIMULATED
from stubble.network.folder import Network
from stubble.products.bulletin import bulletin
from stubble.products.inputs import Inputs
from stubble.products.options import CropName, WeekEnding
from stubble.products.registry import PRODUCTS
from stubble.render import mail
from stubble.render.issue import archive, content, publish
from stubble.render.issue.delivery import mail_issue
from stubble.render.issue.pdf_style import register_fonts
from stubble.render.issue.pdf_tables import set_table
from stubble.render.issue.summary import overview
from stubble.render.issue.typesetting import SetCell, typeset
from stubble.render.layouts import tabulate
from stubble.render.wording import SIMULATED_NOTE, sentences
from tests.support import STATIONS_HEADER, Folder, lacking, plain_days

SCRIPT, QUOTES, FORMULA = NAMES = ("<script>alert(1)</script>", 'a,b "c" =1', "=Łódź&amp;")
NETWORK_NAME = f"{SCRIPT} {QUOTES} Réseau\nBcc: x@example.org =?utf-8?q?=0A?="
WHEN = date(2021, 6, 20)
PUBLISH = ("publish", "--date", WHEN, "--crop", "wheat")
PASSWORD = "correct horse"


def shower(station, precip_mm):
    return f"station,date,tmax_c,tmin_c,precip_mm\n{station},2021-06-18,24,12,{precip_mm}\n"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """Three awkward names, a shower at one, and a day to be estimated at another."""
    folder = Folder(tmp_path_factory.mktemp("issue") / "net")
    quoted = ['"' + name.replace('"', '""') + '"' for name in NAMES]
    rows = [f"s{at},{name},50.{at}5,-100,400,-6,Plain,{at},150\n" for at, name in enumerate(quoted)]
    folder.load(STATIONS_HEADER + "".join(rows))
    days = pd.concat([plain_days(f"s{at}", "2021-03-01", WHEN) for at in range(3)])
    folder.load(days[(days.station != "s2") | (days.date != "2021-06-15")])
    folder.load(shower("s0", 12.5))
    settings = folder.path / "stubble.toml"
    settings.write_text(settings.read_text().replace('"net"', json.dumps(NETWORK_NAME)))
    folder.ok(*PUBLISH)
    return folder


@pytest.fixture
def folder(published, tmp_path, monkeypatch):
    """A copy to change, whose further maps cost nothing to draw."""
    Image.new("RGB", (10, 10)).save(picture := io.BytesIO(), "png")
    monkeypatch.setattr(content, "rendered", lambda *_: picture.getvalue())
    copy = Folder.__new__(Folder)
    copy.path = shutil.copytree(published.path, tmp_path / "net")
    return copy


def latest(folder):
    return archive.issues(folder.path)[0]


def pdf_text(issue):
    return " ".join(
        " ".join(page.extract_text() for page in PdfReader(issue.folder / issue.pdf).pages).split()
    )


class Page(html.parser.HTMLParser):
    def __init__(self, issue):
        super().__init__()
        self.tags, self.links, self.texts = set(), set(), []
        self.feed((issue.folder / issue.html).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links |= {value for name, value in attributes if name in ("href", "src", "srcset")}

    def handle_data(self, text):
        self.texts.append(text)


def kept(issue):
    return {path.name: path.read_bytes() for path in issue.folder.iterdir()}


def test_the_page_links_every_file_and_nothing_else(published):
    issue = latest(published)
    links = {one for one in Page(issue).links if not one.startswith(("#", "data:"))}
    assert links | {issue.html} == set(issue.files) == set(kept(issue)) - {"manifest.json"}


def test_names_stay_text_in_the_page_the_pdf_and_the_csv(published):
    issue = latest(published)
    page, printed = Page(issue), pdf_text(issue)
    assert "script" not in page.tags and set(NAMES) <= set(page.texts)
    assert all(name in printed for name in NAMES)
    with (issue.folder / "wheat-bulletin.csv").open(encoding="utf-8-sig") as file:
        assert [row["name"] for row in csv.DictReader(file)] == [SCRIPT, QUOTES, "'" + FORMULA]


def test_the_pdf_has_the_summary_the_maps_and_the_bulletins_figures(published):
    issue = latest(published)
    printed, reader = pdf_text(issue), PdfReader(issue.folder / issue.pdf)
    assert f"wettest at {SCRIPT} (17.5 mm)" in printed
    assert "Page 1 of " + str(len(reader.pages)) in printed and "Reissue" not in printed
    assert sum(len(page.images) for page in reader.pages) == 6  # There are no normals to map.
    _, second, third = published.rows("bulletin", *PUBLISH[1:])
    assert f"{QUOTES} {second['et_mm']} {second['precip_mm']} " in printed
    assert f"{FORMULA} {third['et_mm']}e {third['precip_mm']}e " in printed


def test_unchanged_data_is_not_a_reissue(folder):
    before = latest(folder)
    assert "edition 1 of 2021-06-20 stands" in folder.ok(*PUBLISH, "--reason", "None").err
    assert archive.issues(folder.path) == [before]


def test_a_reissue_says_so_and_why_and_keeps_the_earlier_one(folder):
    first = latest(folder)
    files = kept(first)
    folder.load(shower("s0", 14))
    with Network(folder.path) as network:
        assert publish.publish(network, WHEN, reissue=False) == (first, False)
    folder.ok(*PUBLISH, "--crop", "Pests", "--reason", "A gauge was <b>misread")
    second = latest(folder)
    notice = (
        "Reissue: edition 2 replaces the earlier one. A gauge was <b>misread. "
        f"The tables have changed for {SCRIPT}. It adds pests."
    )
    assert notice in pdf_text(second) and notice in Page(second).texts
    assert kept(first) == files
    assert [row["edition"] for row in folder.rows("issues")] == [2, 1]


def test_an_altered_file_is_neither_mailed_nor_left_standing(folder, certificate):
    (latest(folder).folder / "wheat-outlook.csv").write_text("")
    with (
        mail_server(folder, certificate, "none"),
        pytest.raises(StubbleError, match="not as it was"),
    ):
        mail_issue(Network(folder.path), latest(folder))
    assert "lost or altered" in folder.ok(*PUBLISH).err


def test_a_full_disk_leaves_no_part_of_an_issue(folder, monkeypatch):
    def full(path, record):
        raise OSError(28, "No space left on device")

    before = set(folder.path.glob("issues/**/*"))
    monkeypatch.setattr(archive, "write_record", full)
    assert "no space left" in folder.refused("publish", "--date", "2021-06-13", "--crop", "wheat")
    assert set(folder.path.glob("issues/**/*")) == before


def test_a_newer_manifest_is_refused(folder):
    path = latest(folder).folder / "manifest.json"
    path.write_text(path.read_text().replace('"format": 1', '"format": 2'))
    assert "manifest.json: format 2 is not known" in folder.refused("issues")


def test_simulated_and_late_data_are_labelled(folder, monkeypatch):
    def simulated(models, *, crop: CropName, when: WeekEnding):
        return dataclasses.replace(bulletin(models, crop=crop, when=when), notices=[SIMULATED])

    monkeypatch.setitem(vars(PRODUCTS["bulletin"]), "function", simulated)
    folder.ok("publish", "--date", "2021-06-22", "--crop", "wheat")
    issue = latest(folder)
    assert SIMULATED_NOTE in Page(issue).texts
    pages = PdfReader(issue.folder / issue.pdf).pages
    assert all("SIMULATED DATA" in page.extract_text() for page in pages)
    assert issue.summary[0].startswith("No station had reported past 20 June 2021")


def test_a_week_without_reports_says_so(folder):
    folder.load("station,date,tmax_c,tmin_c,precip_mm\ns0,2021-07-10,24,12,0\n")
    folder.ok("publish", "--date", "2021-07-04", "--crop", "wheat")
    assert latest(folder).summary[0].startswith("No station reported a whole day")


@pytest.fixture(scope="module")
def wheat(published):
    with Network(published.path) as network:
        return bulletin(Inputs(lambda: network).models, crop="wheat", when=WHEN)


def changed(product, **columns):
    return dataclasses.replace(product, rows=product.rows.assign(name=list("ABC"), **columns))


def test_the_summary_names_extremes_ties_and_estimates(wheat):
    product = changed(
        wheat, precip_mm=[0, 0, 9.0], soil_pct=[20.2, 70, np.nan], stress_mm=[-7.2, -0.6, -0.4]
    )
    assert overview([product]) == {
        "Precipitation": "The week was wettest at C (9.0\xa0mm, with some weather estimated) and "
        "driest at A and B, which had none. The mean of 3 stations was 3.0\xa0mm.",
        "Soil water": "Modelled soil water under wheat averages 45\xa0% of capacity. "
        "It is lowest at A (20\xa0%) and highest at B (70\xa0%).",
        "Stress": "The most stressed crop this week was wheat at A (7\xa0mm short of its demand). "
        "The model shows stress in wheat at 2 stations.",
    }


def test_a_closed_station_is_named_in_a_note_and_not_in_the_summary(net):
    net.load(plain_days("a", "2016-01-01", "2021-06-20"))
    net.load(plain_days("far", "2016-01-01", "2020-12-31"))
    with Network(net.path) as network:
        product = bulletin(Inputs(lambda: network).models, crop="wheat", when=WHEN)
    assert product.rows["precip_mm"].notna().all()
    assert any(
        re.match("Nothing was measured .*Far Away", note) for note in sentences(product.notices)
    )
    said = " ".join(overview([product]).values())
    assert "Alpha" in said and "Far Away" not in said


def test_the_summary_takes_nothing_missing_for_zero(wheat):
    said = overview([changed(wheat, precip_mm=np.nan, soil_pct=np.nan, stress_mm=np.nan)])
    assert list(said.values()) == [
        "No station has a total for the week.",
        "Soil water under wheat could not be modelled at any station.",
    ]


def test_cells_keep_their_marks(wheat):
    table = typeset("", tabulate("bulletin", changed(wheat, season_precip_mm=41.0, stress_mm=-3.0)))
    cells = {
        (*one.place, one.unit): cell
        for one, cell in zip(table.headings, table.rows[2].cells, strict=True)
    }
    assert cells["Season to date", "Precip", "mm"] == SetCell("41", "e")
    assert cells["Season to date", "Precip", "%N"] == SetCell("–")
    assert cells["Season to date", "Planted", ""].symbol == "*"
    assert cells["Week", "Stress", "mm"] == SetCell("−3")


def test_a_table_too_wide_for_the_page_is_set_in_parts(wheat):
    register_fonts()
    parts = set_table(typeset("", tabulate("bulletin", wheat)), 330)
    assert [round(part.wrap(330, 1000)[0]) for part in parts] == [330, 330]


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """Its own authority, with its key beside it."""
    if not shutil.which("openssl"):
        lacking("openssl is not installed")
    path = tmp_path_factory.mktemp("tls") / "mail.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=mail"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", path, "-keyout", f"{path}.key"]
    subprocess.run([*command.split(), *files], check=True, capture_output=True)
    return path


class Mailbox:
    def __init__(self):
        self.unknown, self.envelopes = set(), []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.envelopes.append(envelope)
        return "250 OK"


@contextmanager
def mail_server(folder, certificate, security, settings="", speaks=None):
    """A real server on loopback, which the folder is set to use."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, f"{certificate}.key")
    options = {
        "none": {},
        "starttls": {"tls_context": context, "require_starttls": True, "auth_required": True},
        "tls": {"ssl_context": context, "auth_require_tls": False},
    }[speaks or security]
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == PASSWORD.encode(), handled=False)

    server = Controller(Mailbox(), "127.0.0.1", port, authenticator=check, **options)
    folder.configure(
        '[publishing]\nrecipients = ["a@example.org", "b@example.org", "A@example.org"]\n'
        f'[mail]\nhost = "127.0.0.1"\nport = {port}\nsender = "news@example.org"\n'
        f'security = "{security}"\n{settings}'
    )
    server.start()
    try:
        yield server.handler
    finally:
        server.stop()


def login(certificate):
    return f'user = "news"\nauthority = {json.dumps(str(certificate))}\npassword_file = "password"'


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_the_issue_goes_by_mail_with_names_as_text(folder, certificate, monkeypatch, security):
    monkeypatch.setenv(mail.PASSWORD_VARIABLE, PASSWORD)
    with mail_server(folder, certificate, security, login(certificate)) as mailbox:
        assert "Mailed to 2 recipients" in folder.ok(*PUBLISH, "--mail").err
    [envelope], issue = mailbox.envelopes, latest(folder)
    message = email.message_from_bytes(envelope.content, policy=email.policy.default)
    assert sorted(map(str.lower, envelope.rcpt_tos)) == ["a@example.org", "b@example.org"]
    assert envelope.content.isascii() and b"b@example.org" not in envelope.content
    [sender] = message["From"].addresses
    assert sender.addr_spec == "news@example.org" and "Bcc" not in message
    for header in (message["Subject"], sender.display_name):
        assert header.startswith(f"{SCRIPT} {QUOTES} Réseau Bcc: x@example.org = ?utf-8")
    assert "wettest at" in message.get_body().get_content()
    sent = {one.get_filename(): one.get_payload(decode=True) for one in message.iter_attachments()}
    names = (issue.pdf, "wheat-bulletin.csv", "wheat-outlook.csv")
    assert sent == {name: kept(issue)[name] for name in names}


def test_mailing_again_reaches_only_those_who_were_missed(folder, certificate):
    with mail_server(folder, certificate, "none") as mailbox:
        mailbox.unknown = {"b@example.org"}
        failed = folder.run(*PUBLISH, "--mail")
        assert failed.status == 1 and "refused b@example.org (550 No such user)" in failed.err
        mailbox.unknown = set()
        folder.ok(*PUBLISH, "--mail")
        assert "has had this edition already" in folder.ok(*PUBLISH, "--mail").err
        folder.ok(*PUBLISH, "--to", "b@example.org")
    assert [one.rcpt_tos[0][0].lower() for one in mailbox.envelopes] == ["a", "b", "b"]
    assert {len(one.rcpt_tos) for one in mailbox.envelopes} == {1}


@pytest.mark.parametrize(
    ("password", "mode", "trusted", "speaks", "message"),
    [
        (PASSWORD + "\r\n", 0o600, True, "starttls", None),
        (PASSWORD, 0o644, True, "starttls", "chmod 600"),
        ("wrong", 0o600, True, "starttls", "the user or password was refused"),
        (PASSWORD, 0o600, False, "starttls", "its certificate is not trusted"),
        (PASSWORD, 0o600, True, "none", "STARTTLS extension not supported"),
    ],
)
def test_a_password_goes_only_where_it_is_safe(
    folder, certificate, monkeypatch, password, mode, trusted, speaks, message
):
    monkeypatch.delenv(mail.PASSWORD_VARIABLE, raising=False)
    (folder.path / "password").write_text(password)
    (folder.path / "password").chmod(mode)
    settings = login(certificate) if trusted else login(certificate).replace("authority", "#")
    with mail_server(folder, certificate, "starttls", settings, speaks) as mailbox:
        if message:
            with pytest.raises(StubbleError, match=message):
                mail.Mailer(Network(folder.path).settings, folder.path).send(
                    ["a@example.org"], "Frost", "Tonight."
                )
        else:
            assert (
                mail.Mailer(Network(folder.path).settings, folder.path).send(
                    ["a@example.org"], "Frost", "Tonight."
                )
                == {}
            )
    assert len(mailbox.envelopes) == (not message)


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ("", ["--mail"], "set `host` and `sender`"),
        ('sender = "a@example.org"', ["--mail"], "set `recipients`"),
        ('sender = "a@example.org"', ["--to", "a@b.org\nBcc: c@d.org"], "one plain address"),
        ('sender = "a@example.org"\nuser = "a"\nsecurity = "none"', ["--mail"], "unencrypted"),
        ('sender = "nobody"', [], "mail.sender should be one plain address"),
        ("", ["--crop", "rice"], "no crop 'rice'"),
    ],
)
def test_a_mistake_is_told_before_anything_is_published(folder, settings, options, message):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        folder.configure(
            f'[mail]\nhost = "127.0.0.1"\nport = {closed.getsockname()[1]}\n{settings}'
        )
        assert message in folder.refused("publish", "--date", "2021-06-13", *options)
    assert len(archive.issues(folder.path)) == 1

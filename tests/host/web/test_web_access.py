"""Who may do what."""

import io
import json
import re

import pytest

from stubble.web import app
from stubble.web.accounts import ACCOUNTS_FILE, read_accounts
from stubble.web.limits import LoginBrake, RateLimit, client_key
from tests.host.web.web_kit import PASSWORD, SPIKE_DAY, add_users, make_network, served

DAY = {"station": "a", "date": "2021-06-21", "precip_mm": "4"}
DECISION = {"station": "a", "variable": "tmax_c", "when": SPIKE_DAY, "action": "reject", "why": "x"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = make_network(tmp_path_factory.mktemp("web") / "net")
    folder.tokens = add_users(folder)
    return folder


@pytest.fixture(scope="module")
def running(folder):
    with served(folder) as client:
        yield client


@pytest.fixture
def web(running):
    """Each test here must leave the network as it was."""
    running.cookies.clear()
    running.app.state.brake = LoginBrake()
    before = running.app.state.site.watcher.version().result()
    yield running
    assert running.app.state.site.watcher.version().result() == before


def routes():
    found = {
        (method, re.sub("{.*?}", "a", prefix + route.path))
        for prefix, router in app.ROUTERS
        for route in router.routes
        for method in route.methods
    }
    assert {("POST", "/review"), ("PUT", "/api/v1/stations/a/days/a"), ("GET", "/")} < found
    return sorted(found)


def test_a_write_with_no_login_is_refused_on_every_route(web):
    for path in sorted({path for _, path in routes()}):
        for method in ("POST", "PUT", "PATCH", "DELETE"):
            answer = web.request(method, path, data=DAY | DECISION if path != "/login" else None)
            assert answer.status_code in ((401, 405, 429) if path == "/login" else (401,)), path
    unknown = {"Authorization": "Bearer stubble_guess"}
    assert web.post("/api/v1/decisions", json=DECISION, headers=unknown).status_code == 401


def test_every_form_needs_its_secret_and_our_own_origin(web):
    web.log_in("ops")
    for method, path in routes():
        if method == "GET" or path == "/login":
            continue
        refused = 401 if path.startswith("/api") else 403
        for csrf, headers in (
            ("", {}),
            ("é", {}),
            (web.csrf, {"Origin": "http://elsewhere.example"}),
            (web.csrf, {"Origin": "null"}),
            (web.csrf, {"Origin": "http://["}),
            (web.csrf, {"Sec-Fetch-Site": "same-site"}),
        ):
            answer = web.request(method, path, data={"csrf": csrf, **DAY}, headers=headers)
            assert answer.status_code == refused, (path, csrf, headers)
    login = {"name": "ops", "password": PASSWORD}
    assert web.post("/login", data=login, headers={"Sec-Fetch-Site": "cross-site"}).is_error


@pytest.mark.parametrize(("name", "station"), [("obi", "b"), ("rea", "a")])
def test_a_role_limits_what_may_be_written(web, folder, name, station):
    planting, token = {"crop": "wheat", "date": "2021-05-01"}, folder.tokens[name]
    web.log_in(name)
    own = f"/api/v1/stations/{station}"
    answers = [
        web.submit("/observe/day", **DAY | {"station": station}),
        web.submit("/observe/planting", station=station, crop="wheat", planted="2021-05-01"),
        web.submit("/review", **DECISION),
        web.get(f"/observe?station={station}"),
        web.put(f"{own}/days/2021-06-21", json={"precip_mm": 4}, headers=token),
        web.post(f"{own}/plantings", json=planting, headers=token),
        web.post("/api/v1/decisions", json=DECISION, headers=token),
    ]
    assert [one.status_code for one in answers] == [403] * 7


def test_a_session_begins_and_ends(web):
    assert web.get("/observe").headers["location"] == "/login?next=%2Fobserve"
    answer = web.log_in("OBI ", next="/bulletin?crop=corn")
    assert answer.headers["location"] == "/bulletin?crop=corn"
    assert {"HttpOnly", "SameSite=lax"} < set(answer.headers["set-cookie"].split("; "))
    cookie = {"Cookie": answer.headers["set-cookie"].partition(";")[0]}
    page = web.get("/issues")
    assert web.csrf in page.text and page.headers["cache-control"] == "no-store"
    web.submit("/logout")
    assert web.csrf not in web.get("/issues").text
    assert web.get("/observe", headers=cookie).status_code == 303


@pytest.mark.parametrize("target", ["//evil.example", "/\\evil.example", "https://x", "/\t/x"])
def test_a_login_leads_nowhere_but_here(web, target):
    assert web.log_in("ops", next=target).headers["location"] == "/"


def test_failed_logins_are_slowed_even_for_the_right_password(web):
    now_s = [0.0]
    web.app.state.brake = LoginBrake(lambda: now_s[0])
    assert [web.log_in("ops", "wrong").status_code for _ in range(4)] == [401, 401, 401, 429]
    assert web.log_in("ops").headers["retry-after"] == "1"
    now_s[0] = 1
    assert web.log_in("ops", "wrong").status_code == 401
    assert web.log_in("ops").headers["retry-after"] == "2"
    now_s[0] = 3
    assert web.log_in("ops").status_code == 303


def test_guesses_spread_over_names_or_addresses_are_slowed_too():
    brake = LoginBrake(lambda: 0)
    assert [brake.attempt("one", f"name{n}") > 0 for n in range(21)] == [False] * 20 + [True]
    assert [brake.attempt(f"at{n}", "ops") > 0 for n in range(31)] == [False] * 30 + [True]
    assert client_key("2001:db8::1") == client_key("2001:db8::2") != client_key("2001:db8:1::1")
    assert client_key("::ffff:192.0.2.1") == "192.0.2.1"


def test_the_rate_limit_refills():
    now_s = [0.0]
    limit = RateLimit(lambda: now_s[0])
    assert [limit.take("a", 2) for _ in range(3)] + [limit.take("b", 2)] == [0, 0, 30, 0]
    now_s[0] = 30
    assert limit.take("a", 2) == 0


def test_requests_have_limits_of_size(web):
    assert web.post("/login", content=b"x" * 17_000).status_code == 413
    assert web.post("/login", content=iter([b"x" * 9000] * 2)).status_code == 413
    assert web.get("/?crop=" + "x" * 2100).status_code == 414


@pytest.mark.parametrize("path", ["/login", "/nowhere", "/observe", "/api/v1/nowhere"])
def test_every_answer_has_the_security_headers(web, path):
    headers = web.get(path).headers
    assert headers["content-security-policy"].startswith("default-src 'none'")
    assert (headers["x-content-type-options"], headers["x-frame-options"]) == ("nosniff", "DENY")


def test_a_private_network_shows_nothing_without_a_login_and_limits_the_rate(net):
    token = add_users(net)["rea"]
    with served(net) as web:
        assert web.get("/api/v1/stations").status_code == 200
        net.configure("[web]\npublic = false")
        open_to_all = {path for method, path in routes() if web.get(path).status_code == 200}
        assert open_to_all == {"/login", "/healthz", *app.FILES}
        assert len(web.rows("/stations", headers=token)) == 3

        net.ok("token", "remove", "rea")
        assert web.get("/api/v1/stations", headers=token).status_code == 401
        web.log_in("rea")
        assert web.get("/issues").status_code == 200
        net.ok("user", "remove", "rea")
        assert web.get("/issues").status_code == 303

        net.configure("requests_per_minute = 1")
        answers = [web.get(f"/login?next={n}") for n in range(2)]
        assert [one.status_code for one in answers] == [200, 429]
        assert int(answers[1].headers["retry-after"]) > 50 and web.get("/healthz").is_success


def test_the_commands_keep_only_hashes_in_a_file_for_the_owner(net, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("pâte à choux\n"))
    net.ok("user", "add", "Ann", "--station", "A", "--station", "b")
    token = net.ok("token", "add", "grafana", "--role", "reader").out.strip()
    path = net.path / ACCOUNTS_FILE
    assert path.stat().st_mode & 0o777 == 0o600
    assert "choux" not in path.read_text() and token not in path.read_text()
    assert net.rows("user", "list") == [{"name": "ann", "role": "observer", "stations": "a b"}]
    accounts = read_accounts(net.path)
    assert accounts.with_password("ann", "pa\u0302te a\u0300 choux").may_enter("B")
    assert accounts.with_token(token).role == "reader"

    monkeypatch.setenv("STUBBLE_USER_PASSWORD", "short")
    assert "10 to 256 characters" in net.refused("user", "add", "ann")
    assert "needs --station" in net.refused("token", "add", "x", "--role", "observer")
    assert "no station 'zz'" in net.refused("token", "add", "x", "--station", "zz")
    assert "already" in net.refused("token", "add", "grafana")
    assert "must be 1 to 64" in net.refused("token", "add", "a b")
    assert "no user 'bob'" in net.refused("user", "remove", "bob")
    path.write_text(json.dumps({"format": 2}))
    assert "this Stubble reads format 1" in net.refused("user", "list")
    path.write_text("{")
    assert "damaged" in net.refused("user", "list")

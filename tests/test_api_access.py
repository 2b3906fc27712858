"""Who may POST: passwords, waits after wrong ones, and pages of other websites."""

import base64
import json
import os
import shutil
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from waitress import create_server

from catalake.errors import UsageError
from catalake.web import clients, login
from support.web import ADMIN, RECORD, application

PROBE = "/api/v1/ingest"
WRONG = ("admin", "guess")


class Door:
    """An application with a clock that the test moves."""

    def __init__(self, lake, password=ADMIN[1], **settings):
        self.now = 0
        self.app = application(lake.catalog, password, **settings)
        self.app.config["THROTTLE"] = login.Throttle(lambda: self.now)

    def post(self, auth=None, peer="192.0.2.1", **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return self.app.test_client().post(
            PROBE, auth=auth, headers=headers, environ_base={"REMOTE_ADDR": peer}
        )

    def status(self, *arguments, **options):
        return self.post(*arguments, **options).status_code

    def exhaust(self, **options):
        assert {self.status(WRONG, **options) for _ in range(login.FREE_FAILURES)} == {403}


def basic(credentials):
    return "Basic " + base64.b64encode(credentials).decode()


@pytest.mark.parametrize(
    ("header", "status"),
    [
        (basic("admin:Grüße: a".encode()), 200),
        (basic("admin:Grüße: a".encode("latin-1")), 200),
        (basic("admin:Gru\u0308ße: a".encode()), 200),
        (basic("admin:Grüße: a".encode()).replace("Basic", "bASIC "), 200),
        (basic("Admin:Grüße: a".encode()), 403),
        (basic("admin:Grüße".encode()), 403),
        (basic("admin:Grüße: a\0".encode()), 403),
        (basic(b"admin:"), 403),
        (basic("admin:Grüße: a".encode()).replace("Basic", "Bearer"), 403),
        ("Basic ä", 403),
        ("Basic", 403),
        ("", 401),
    ],
)
def test_passwords_as_clients_spell_them(lake, header, status):
    assert Door(lake, "Grüße: a").status(Authorization=header) == status


def test_a_guesser_waits_and_learns_nothing_meanwhile(lake):
    door = Door(lake)
    door.exhaust()
    waits = []
    for _ in range(8):
        right, wrong = door.post(ADMIN), door.post(WRONG)
        assert (right.status_code, right.data, right.headers) == (429, wrong.data, wrong.headers)
        waits.append(int(right.headers["Retry-After"]))
        door.now += waits[-1]
        assert door.status(WRONG) == 403
    assert waits == [1, 2, 4, 8, 16, 32, 60, 60]
    assert door.status(ADMIN, peer="192.0.2.2") == 200
    door.now += 60
    assert door.status(ADMIN) == 200
    door.exhaust()
    door.now += login.MEMORY_SECONDS + 1
    door.exhaust()


def test_guesses_at_once_get_no_more_tries(lake):
    door = Door(lake)
    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(door.status, [WRONG] * 40))
    assert (statuses.count(403), statuses.count(429)) == (10, 30)


def test_only_so_many_guessers_are_remembered():
    throttle = login.Throttle(lambda: 0)
    for client in ("first", "second"):
        for _ in range(login.FREE_FAILURES):
            throttle.attempt(client, is_right=False)
    for number in range(login.REMEMBERED_CLIENTS - 1):
        throttle.attempt(number, is_right=False)
    assert [throttle.attempt(client, is_right=True) for client in ("second", "first")] == [1, 0]


def via(proxy, hops):
    return {"peer": proxy, "X_Forwarded_For": hops}


@pytest.mark.parametrize(
    ("guesser", "other", "are_one"),
    [
        ({"peer": "2001:db8::1"}, {"peer": "2001:db8::2"}, True),
        ({"peer": "2001:db8::1"}, {"peer": "2001:db8:0:1::1"}, False),
        ({"peer": "::ffff:192.0.2.1"}, {"peer": "::ffff:192.0.2.2"}, False),
        (via("10.0.0.1", "192.0.2.1"), via("10.0.0.1", "192.0.2.2"), False),
        (via("10.0.0.1", "192.0.2.1:80, 10.0.0.2"), via("::1", "192.0.2.1"), True),
        (via("10.0.0.1", "[2001:db8::1]:80"), via("10.0.0.1", "2001:db8::1"), True),
        # What a client writes into the header neither frees it nor blames another.
        (via("10.0.0.1", "192.0.2.8, 192.0.2.1"), via("10.0.0.1", "x, 192.0.2.1"), True),
        (via("10.0.0.1", "192.0.2.8, 192.0.2.1"), via("10.0.0.1", "192.0.2.8"), False),
        (via("192.0.2.1", "192.0.2.8"), via("192.0.2.1", "192.0.2.9"), True),
        (via("192.0.2.1", "192.0.2.8"), {"peer": "192.0.2.8"}, False),
        # A proxy that is not listed leaves its own machine a way in.
        (via("127.0.0.1", "192.0.2.1"), {"peer": "127.0.0.1"}, False),
    ],
)
def test_who_waits(lake, guesser, other, are_one):
    door = Door(lake, proxies="10.0.0.0/8, ::1")
    door.exhaust(**guesser)
    assert door.status(ADMIN, **other) == (429 if are_one else 200)


def test_a_wrong_list_of_proxies_is_named():
    with pytest.raises(UsageError, match=r"DL_PROXIES .*'proxy\.example'"):
        clients.trusted_proxies("10.0.0.1,proxy.example")


TLS = "https://lake.example"


@pytest.mark.parametrize(
    ("base", "headers", "is_own"),
    [
        ("", {"Origin": "http://localhost"}, True),
        ("", {"Origin": "http://lake.example:8343", "Host": "Lake.example:8343"}, True),
        ("", {"Origin": TLS, "Sec_Fetch_Site": "same-origin"}, True),
        ("", {"Origin": "null", "Sec_Fetch_Site": "same-origin"}, True),
        ("", {"Referer": "http://localhost/console"}, True),
        (f"{TLS}:443/catalog/", {"Origin": TLS}, True),
        (TLS, {"Origin": "http://localhost"}, True),
        (TLS, {"Origin": TLS, "Host": "lake.example"}, True),
        (TLS, {"Origin": "http://lake.example", "Host": "lake.example"}, False),
        (TLS, {"Origin": f"{TLS}.other.example"}, False),
        ("", {"Origin": "https://other.example"}, False),
        ("", {"Origin": "http://localhost:8000"}, False),
        ("", {"Origin": "null"}, False),
        ("", {"Referer": "http://other.example/localhost"}, False),
        ("", {"Sec_Fetch_Site": "cross-site"}, False),
        ("", {"Sec_Fetch_Site": "same-site", "Origin": "http://localhost"}, False),
    ],
)
def test_only_our_own_pages_may_post(lake, base, headers, is_own):
    door = Door(lake, base=base)
    answers = [door.post(auth, **headers) for auth in (None, ADMIN)]
    assert [answer.status_code for answer in answers] == ([401, 200] if is_own else [403, 403])
    assert ("WWW-Authenticate" in answers[0].headers) == is_own
    assert not any("Access-Control-Allow-Origin" in answer.headers for answer in answers)


def test_another_website_cannot_make_its_visitor_wait(lake):
    door = Door(lake)
    door.exhaust(Origin="https://other.example")
    assert door.status(ADMIN) == 200


def test_every_post_of_the_api_is_guarded_and_all_else_is_open(lake):
    app = application(lake.catalog)
    client, guarded = app.test_client(), set()
    for rule in (rule for rule in app.url_map.iter_rules() if not rule.rule.startswith("/admin")):
        for method in rule.methods & {"GET", "POST"}:
            asking = {"Origin": "https://other.example", "Access-Control-Request-Method": method}
            approval = client.options(rule.rule, headers=asking).headers
            if method == "POST" and rule.rule.startswith("/api/"):
                guarded.add(rule.rule)
                assert not [name for name, _ in approval if name.startswith("Access-Control")]
                assert client.post(rule.rule).status_code == 401
                assert client.post(rule.rule.replace("/v1", "//v1")).status_code == 404
            else:
                assert approval["Access-Control-Allow-Origin"] == "*"
                assert method in approval["Access-Control-Allow-Methods"]
                assert "Content-Type" in approval["Access-Control-Allow-Headers"]
    assert {PROBE, "/api/v1/health"} <= guarded
    foreign = {"Origin": "https://other.example", "Sec-Fetch-Site": "cross-site"}
    answer = client.post("/cypher", json={"query": "RETURN 1"}, headers=foreign)
    assert (answer.json["rows"], answer.headers["Access-Control-Allow-Origin"]) == ([[1]], "*")


@pytest.fixture
def address(lake):
    server = create_server(application(lake.catalog, "Łódź 柘"), host="127.0.0.1", port=0)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    yield f"http://127.0.0.1:{server.effective_port}/api/v1"
    server.task_dispatcher.shutdown()
    server.trigger.pull_trigger(server.close)
    thread.join(10)


CLIENTS = {
    "wget": ["--no-proxy", "-qO-", "--user", "admin", "--password", "Łódź 柘", "--post-data"],
    "curl": ["--noproxy", "*", "-fsS", "--anyauth", "--user", "admin:Łódź 柘", "--data"],
}


@pytest.mark.parametrize("program", CLIENTS)
def test_the_calls_of_dataasees_manual(lake, address, program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")

    def post(route, body=""):
        command = [program, *CLIENTS[program], body, f"{address}/{route}"]
        environment = os.environ | {"LC_ALL": "C.UTF-8"}
        done = subprocess.run(command, capture_output=True, check=True, timeout=60, env=environment)
        return json.loads(done.stdout)["data"]["attributes"]

    record = RECORD | {"name": "Soil & water = 100% ö+"}
    assert post("ingest") == post("ingest", "{}") == {"started": False}
    assert post("insert", json.dumps(record, ensure_ascii=False))["recordId"]
    assert lake.titles() == [record["name"]]
    assert post("health")["database"]["healthy"] is True
    assert post("backup")["completed"] is True

"""The Dockerfile, compose.yaml and the deployment page fit the code and each other."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
import threading
import tomllib
from dataclasses import fields
from pathlib import PurePosixPath
from urllib.parse import urlsplit

import pytest
import yaml
from flask import Flask
from werkzeug.serving import make_server

from catalake.cli import main
from catalake.settings import Settings
from catalake.web.app import create_app
from support.neo4j_servers import IMAGE
from support.process import ROOT


def text(name):
    return (ROOT / name).read_text("utf-8")


def instructions(keyword):
    return re.findall(rf"^{keyword} (.*)", text("Dockerfile").replace("\\\n", ""), re.M)


def endpoint_of(path):
    return create_app(None, "").url_map.bind("").match(path)[0]


PAGE = text("docs/deployment.md")
COMPOSE = yaml.safe_load(text("compose.yaml"))
LAKE, NEO4J = COMPOSE["services"]["catalake"], COMPOSE["services"]["neo4j"]
POD = yaml.safe_load(re.search(r"^```yaml\n(.*?)^```", PAGE, re.M | re.S)[1])
PORT = Settings().port


@pytest.mark.parametrize("name", ["Dockerfile", "compose.yaml", "docs/deployment.md"])
def test_every_variable_is_a_setting(name):
    known = {setting.metadata["variable"] for setting in fields(Settings)}
    known |= {f"{variable}_FILE" for variable in known if variable.endswith("_PASS")}
    used = set(re.findall(r"\bD[LB]_[A-Z_]+", text(name)))
    assert used and used <= known


def test_the_builder_gets_what_the_wheel_needs_and_nothing_else():
    copies = [line.split()[:-1] for line in instructions("COPY") if "--from" not in line]
    copied = {source for sources in copies for source in sources}
    project = tomllib.loads(text("pyproject.toml"))
    packed = project["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    needed = {"pyproject.toml", "constraints.txt", project["project"]["readme"]}
    needed |= {*project["project"]["license-files"], *(path.split("/")[0] for path in packed)}
    assert copied == needed
    assert all((ROOT / source).exists() for source in copied)
    rules = re.findall(r"^[^#\n].*", text(".dockerignore"), re.M)
    assert rules[0] == "*"
    assert {rule[1:] for rule in rules if rule.startswith("!")} == copied


def test_the_image_serves_on_all_addresses_under_an_init_and_not_as_root():
    [entrypoint], [command] = instructions("ENTRYPOINT"), instructions("CMD")
    assert json.loads(entrypoint) == ["tini", "--", "catalake"]
    name, *arguments = json.loads(command)
    assert main.commands[name].make_context(name, arguments).params["host"] == "0.0.0.0"
    assert instructions("EXPOSE") == [str(PORT)]
    # Kubernetes can check runAsNonRoot only against a number.
    user, group = map(int, instructions("USER")[-1].split(":"))
    assert user != 0 and group == POD["securityContext"]["fsGroup"]
    assert "user" not in LAKE


def test_the_health_check_follows_readiness_and_ignores_a_proxy():
    [check] = instructions("HEALTHCHECK")
    _, *arguments = json.loads(check.partition(" CMD ")[2])
    app, statuses, asked = Flask(__name__), [200, 503], []

    @app.get("/<path:path>")
    def answer(path):
        asked.append(endpoint_of(f"/{path}"))
        return "", statuses.pop(0)

    server = make_server("127.0.0.1", 0, app)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        proxy = f"http://127.0.0.1:{dead.getsockname()[1]}"
        variables = {"DL_PORT": str(server.port), "http_proxy": proxy}
        results = [subprocess.call([sys.executable, *arguments], env=variables) for _ in range(2)]
    server.shutdown()
    assert results == [0, 1]
    assert asked == ["support.ready"] * 2


def test_only_catalake_is_published_and_only_on_loopback():
    published = {name: service.get("ports") for name, service in COMPOSE["services"].items()}
    assert published == {"catalake": [f"127.0.0.1:{PORT}:{PORT}"], "neo4j": None}
    [network] = NEO4J["networks"]
    assert COMPOSE["networks"][network]["internal"] and network in LAKE["networks"]


def test_routing_leads_back_to_the_neo4j_that_the_tests_use():
    address = urlsplit(Settings(db_uri=LAKE["environment"]["DB_URI"]).db_uri)
    assert COMPOSE["services"][address.hostname]["image"] == IMAGE
    assert NEO4J["environment"]["NEO4J_server_bolt_advertised__address"] == address.netloc


def test_data_and_backups_have_volumes_of_their_own_that_the_user_may_write():
    [data] = re.findall(r"DL_DATA=(\S+)", " ".join(instructions("ENV")))
    backup = LAKE["environment"]["DL_BACKUP"]
    volumes = dict(mount.split(":")[::-1] for mount in LAKE["volumes"] if ":" in mount)
    assert volumes[data] != volumes[backup]
    assert set(volumes.values()) <= COMPOSE["volumes"].keys()
    user = instructions("USER")[-1].partition(":")[0]
    made = re.search(rf"install -d .*-o {user} (.*)", "\n".join(instructions("RUN")))[1]
    assert {data, backup} <= set(made.split())


def test_passwords_are_mounted_files_that_git_ignores():
    files = {path for name, path in LAKE["environment"].items() if "PASS" in name}
    assert files == {f"/run/secrets/{name}" for name in LAKE["secrets"]}
    for secret in COMPOSE["secrets"].values():
        assert f"/{PurePosixPath(secret['file']).parent}/" in text(".gitignore").splitlines()
        assert f"> {secret['file']}\n" in PAGE


@pytest.mark.parametrize("ending", ["", "\n", "\r\n"])
def test_both_services_read_the_same_password_from_one_file(tmp_path, ending):
    mounted, file = LAKE["environment"]["DB_PASS_FILE"], tmp_path / "password"
    assert PurePosixPath(mounted).name in NEO4J["secrets"]
    file.write_bytes(f"a $pass 'word' *{ending}".encode())
    [script] = NEO4J["command"]
    script = script.replace("$$", "$").replace(mounted, shlex.quote(str(file)))
    script = script.replace("/startup/docker-entrypoint.sh neo4j", "printenv NEO4J_AUTH")
    given = subprocess.check_output(["sh", "-c", script], env={"PATH": os.environ["PATH"]})
    password = Settings.from_environment({"DB_PASS_FILE": str(file)}).db_password
    assert given.decode() == f"neo4j/{password}\n"


def test_only_the_readiness_probe_asks_the_database():
    [container] = POD["containers"]
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    probes = {key: value["httpGet"] for key, value in container.items() if key.endswith("Probe")}
    assert {key: (endpoint_of(to["path"]), ports[to["port"]]) for key, to in probes.items()} == {
        "startupProbe": ("support.live", PORT),
        "livenessProbe": ("support.live", PORT),
        "readinessProbe": ("support.ready", PORT),
    }

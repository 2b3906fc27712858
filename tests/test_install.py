"""Catalake as an installed package, away from the checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest

from support.process import ROOT, Server


def run(*command, **options):
    subprocess.run(command, check=True, capture_output=True, timeout=600, **options)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a git repository of its own, so that uncommitted work is tested too."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    copy = tmp_path_factory.mktemp("repository") / "catalake"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", ".venv", "data", "*_cache"))
    run("git", "init", cwd=copy)
    run("git", "add", "--all", cwd=copy)
    identity = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    run("git", *identity, "commit", "--no-gpg-sign", "--message", "Test", cwd=copy)
    return copy


PIP = (sys.executable, "-m", "pip")
# The build backend and the dependencies come from this environment, so no network is needed.
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


@pytest.fixture(scope="module")
def wheel(repository):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", repository.parent, repository)
    [built] = repository.parent.glob("*.whl")
    return built


def test_the_wheel_installs_nothing_but_its_package(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    assert {name.split("/")[0].split("-")[0] for name in names} == {"catalake"}


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_installed_command_serves_the_demo(origin, wheel, repository, tmp_path):
    home = tmp_path / "environment"
    venv.create(home)
    [packages] = home.glob("lib/python*/site-packages")
    # A folder named in a .pth file is searched, but the checkout's own link in it is not followed.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    requirement = wheel if origin == "wheel" else f"git+{repository.as_uri()}"
    run(
        *PIP,
        "--python",
        home / "bin/python",
        "install",
        "--ignore-installed",
        *OFFLINE,
        requirement,
    )
    assert (packages / "catalake/crosswalks/marc.yaml").is_file()
    with Server(tmp_path / "data", "--demo", command=home / "bin/catalake") as server:
        assert server.total() == 288
        assert server.cypher("MATCH ()-[e:hasPart]->() RETURN count(e)") == [[60]]


def test_the_demo_records_are_what_their_generator_writes(tmp_path):
    run(sys.executable, ROOT / "tools/make_demo.py", tmp_path)
    written, kept = (
        {path.name: path.read_bytes() for path in folder.iterdir()}
        for folder in (tmp_path, ROOT / "preload/demo")
    )
    assert written == kept

"""Finding and installing ArduCopter, against a server of our own on loopback."""

import hashlib
import json
import platform
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from dronetank.mission.errors import DroneTankError, InputError
from dronetank.sitl import download, locate
from dronetank.sitl import install as installer
from support.invoke import run_command

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in binary is a shell script")

PROGRAM = b"#!/bin/sh\necho 'Options: --speedup --home'\n"
PATH_ON_SERVER = "/Copter/stable-4.6.2/SITL_x86_64_linux_gnu/arducopter"
FOR_WINDOWS = "/Tools/MissionPlanner/sitl/CopterStable"


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path.startswith("/moved"):
            self.send_response(302)
            self.send_header("Location", f"http://localhost:{self.server.server_port}{PATH_ON_SERVER}")
            self.end_headers()
            return
        if self.path not in (PATH_ON_SERVER, f"{FOR_WINDOWS}/ArduCopter.elf", f"{FOR_WINDOWS}/cygwin1.dll"):
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(self.server.body) + self.server.missing))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_):
        """Keeps the test's output clean."""


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    """A Linux machine with no ArduCopter, for which even the official address is on loopback."""
    with HTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.body, server.missing, server.url = PROGRAM, 0, f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(installer, "OFFICIAL_SERVER", server.url)
        monkeypatch.setattr(locate, "user_cache_path", lambda name: tmp_path / "cache")
        monkeypatch.setattr(platform, "system", lambda: "Linux")
        monkeypatch.setattr(platform, "machine", lambda: "x86_64")
        monkeypatch.setenv("no_proxy", "127.0.0.1,localhost")
        monkeypatch.setenv("PATH", str(tmp_path / "bin"))
        monkeypatch.delenv(locate.VARIABLE, raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_an_installed_binary_is_recorded_and_found(mirror):
    assert locate.find_arducopter() is None
    progress, digest = [], hashlib.sha256(PROGRAM).hexdigest()
    installed = installer.install(mirror.url + "/", digest.upper(), progress.append)
    assert installed == installer.recorded() == installer.Installed("4.6.2", mirror.url + PATH_ON_SERVER, digest)
    assert locate.find_arducopter() == locate.Binary(locate.cached_binary(), "cache")
    assert progress[-1] == 1


@pytest.mark.parametrize(
    ("served", "folder", "sha256", "words"),
    [
        ({"body": PROGRAM + b"#"}, "", "0" * 64, "not the one given"),
        ({"missing": 10}, "", None, "broke off"),
        ({"body": b"<html>Log in to the Wi-Fi</html>"}, "", None, "not a program for this machine"),
        ({"body": b"#!/bin/sh\necho libc is too old\nexit 1\n"}, "", None, "libc is too old"),
        ({}, "/elsewhere", None, "answered 404"),
    ],
)
def test_a_failed_install_leaves_the_earlier_one(mirror, served, folder, sha256, words):
    earlier = installer.install(mirror.url)
    vars(mirror).update(served)
    with pytest.raises(DroneTankError, match=words):
        installer.install(mirror.url + folder, sha256)
    assert (locate.cached_binary().read_bytes(), installer.recorded()) == (PROGRAM, earlier)
    assert {path.name for path in locate.cached_binary().parent.iterdir()} == {"arducopter", "installed.json"}


def test_a_file_with_the_wrong_checksum_is_never_run(mirror, tmp_path):
    mirror.body = f"#!/bin/sh\n: > {tmp_path}/ran\n".encode()
    with pytest.raises(DroneTankError, match="SHA-256"):
        installer.install(mirror.url, "0" * 64)
    assert not (tmp_path / "ran").exists()


def test_no_network_is_explained():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(DroneTankError, match=r"cannot be downloaded.*Check the network, or use --mirror"):
            installer.install(f"http://127.0.0.1:{deaf.getsockname()[1]}")


def test_an_unsupported_platform_is_explained_but_may_name_its_own_file(mirror, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    with pytest.raises(DroneTankError, match=r"no simulator for Darwin.*built-in vehicle"):
        installer.install(mirror.url)
    assert installer.install(mirror.url + PATH_ON_SERVER).url == mirror.url + PATH_ON_SERVER


def test_windows_gets_the_program_with_the_libraries_that_the_server_has(mirror, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    mirror.body = PROGRAM + b"# ArduCopter V4.7.1\n"
    assert installer.install(mirror.url).version == "4.7.1"
    found = locate.find_arducopter().path
    assert {path.name for path in found.parent.iterdir()} == {"arducopter.exe", "cygwin1.dll", "installed.json"}


@pytest.mark.parametrize("server", ["http://mirror.invalid", "http://127.0.0.1.invalid/arducopter", "HTTP://192.0.2.1"])
def test_plain_http_from_another_machine_needs_a_checksum(server, monkeypatch):
    """Only the address is worked out: nothing is asked of these hosts."""
    with pytest.raises(InputError, match=r"plain HTTP.*--sha256"):
        installer.download_url(server)
    assert installer.download_url(server, "0" * 64).startswith(server)
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    with pytest.raises(InputError, match="does not cover its libraries"):
        installer.download_url(server, "0" * 64)


def test_so_does_a_redirect_to_plain_http(mirror, monkeypatch):
    monkeypatch.setattr(download, "is_tamperproof", lambda url: "localhost" not in url)  # stands for another machine
    with pytest.raises(DroneTankError, match="could swap the file"):
        installer.install(mirror.url + "/moved")
    assert locate.find_arducopter() is None
    installer.install(mirror.url + "/moved", hashlib.sha256(PROGRAM).hexdigest())
    assert locate.cached_binary().read_bytes() == PROGRAM


def test_the_binary_of_an_earlier_release_serves_until_the_pinned_one_is_installed(mirror):
    earlier = locate.cached_binary("4.5.7")
    earlier.parent.mkdir(parents=True)
    earlier.write_bytes(PROGRAM)
    assert locate.find_arducopter().path == earlier
    installer.install(mirror.url)
    assert locate.find_arducopter().path == locate.cached_binary()


@pytest.mark.parametrize("options", [{"sha256": "abc"}, {"mirror": "mirror"}, {"mirror": "http://[oops"}])
def test_bad_flags_are_bad_input(options):
    with pytest.raises(InputError):
        installer.install(**options)


def test_the_flag_beats_the_variable_which_beats_path_and_the_cache(mirror, tmp_path, monkeypatch):
    installer.install(mirror.url)
    on_path = tmp_path / "bin" / "arducopter"
    on_path.parent.mkdir()
    on_path.symlink_to(locate.cached_binary())
    assert locate.find_arducopter().found_by == "PATH"
    monkeypatch.setenv(locate.VARIABLE, str(on_path))
    assert locate.find_arducopter().found_by == locate.VARIABLE
    assert locate.find_arducopter(on_path).found_by == "--simulator"
    assert locate.find_arducopter("built-in") is None


def test_a_named_binary_that_is_missing_never_becomes_a_rehearsal(tmp_path, monkeypatch):
    monkeypatch.setenv(locate.VARIABLE, str(tmp_path / "typo"))
    with pytest.raises(InputError, match=r"DRONETANK_ARDUCOPTER .*typo: no such file"):
        locate.find_arducopter()


def test_the_commands_install_and_notice_a_changed_binary(mirror):
    assert "dronetank simulator install" in run_command("simulator", "status").stdout
    installed = json.loads(run_command("simulator", "install", "--mirror", mirror.url, "--json").stdout)
    status = json.loads(run_command("simulator", "status", "--json").stdout)
    assert (status["path"], status["sha256"]) == (installed["path"], installed["sha256"])
    locate.cached_binary().write_bytes(PROGRAM + b"#")
    with pytest.raises(DroneTankError, match="has changed since it was installed"):
        run_command("simulator", "status")

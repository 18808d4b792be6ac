"""The built-in fetcher against real servers on loopback."""

import random
import socket
import ssl
import threading
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest

from dronetank.adapters.fetching.choice import open_fetcher
from dronetank.adapters.fetching.folders import NOTES
from dronetank.adapters.fetching.jobs import Call
from dronetank.adapters.fetching.remotes import http
from support.loggers import PASSWORD, SERVERS, USER, BreakOff, Logger, on_disk

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:DSA is deprecated")]
every_protocol = pytest.mark.parametrize("scheme", SERVERS)

OLD, NEW = (random.Random(seed).randbytes(200_000) for seed in (1, 2))


class Sensor:
    def __init__(self, logger, url, folder):
        self.logger = logger
        self.url = url
        self.folder = folder

    def start(self, name="log.csv"):
        self.call = Call("a", None, self.folder)
        self.logger.sent_bytes = 0
        with open_fetcher(self.url + name, pytest.fail) as fetcher:
            return fetcher.start(self.call)

    def fetch(self, name="log.csv"):
        """None if it was done, else why not."""
        job = self.start(name)
        until(lambda: job.status() is not None)
        self.logger.on_block = lambda: None
        return job.last_words() if job.status() else None

    def break_after(self, limit_bytes):
        def on_block():
            if self.logger.sent_bytes >= limit_bytes:
                raise BreakOff

        self.logger.on_block = on_block

    @property
    def files(self):
        return on_disk(self.folder)


def until(condition):
    deadline = time.monotonic() + 25  # less than the fetcher's own patience
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture
def serve(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("SSH_AUTH_SOCK", "NETRC", "DRONETANK_PASSWORD"):
        monkeypatch.delenv(name, raising=False)
    with ExitStack() as stack:

        def serve(scheme, *quirks, **options):
            logger = Logger(tmp_path / f"sensor {len(list(tmp_path.iterdir()))}", *quirks)
            logger.write("log.csv", OLD)
            url = stack.enter_context(SERVERS[scheme](logger, tmp_path, **options))
            (tmp_path / "data" / "a").mkdir(parents=True, exist_ok=True)
            return Sensor(logger, url, tmp_path / "data" / "a")

        yield serve


@every_protocol
def test_a_break_says_what_is_left_and_the_next_contact_resumes(serve, scheme):
    sensor = serve(scheme)
    sensor.break_after(100_000)
    assert sensor.fetch()
    had = sensor.files["log.csv"]
    assert OLD.startswith(had)
    assert sensor.call.progress.left_bytes == len(OLD) - len(had) > 0
    sensor.logger.grow("log.csv", NEW[:500])
    assert sensor.fetch() is None
    assert sensor.files == {"log.csv": OLD + NEW[:500]}
    assert sensor.call.progress.left_bytes == 0
    if scheme != "ftp":  # which cannot ask for only a part
        assert sensor.call.progress.received_bytes < len(OLD) - len(had) + 12_000


@every_protocol
def test_a_rotated_file_is_kept_beside_whatever_its_size(serve, scheme):
    sensor = serve(scheme, "no clock")
    held = [OLD, NEW, OLD[:3000] + NEW[:50_000], OLD[:3000] + OLD[9000:150_000]]
    held.append(held[-1][:9000] + NEW[:126_000] + held[-1][-9000:])
    for data in held:
        sensor.logger.write("log.csv", data)
        assert sensor.fetch() is None
    names = ["log.old-1.csv", "log.old-2.csv", "log.old-3.csv", "log.old-4.csv", "log.csv"]
    assert sensor.files == dict(zip(names, held, strict=True))


@every_protocol
def test_a_change_between_the_samples_is_found_by_the_date(serve, scheme):
    sensor = serve(scheme)
    sensor.fetch()
    sensor.logger.write("log.csv", OLD)
    assert (sensor.fetch(), sensor.files) == (None, {"log.csv": OLD})
    changed = OLD[:90_000] + b"!" + OLD[90_001:]
    sensor.logger.write("log.csv", changed)
    assert (sensor.fetch(), sensor.files) == (None, {"log.old-1.csv": OLD, "log.csv": changed})


def test_a_whole_comparison_goes_on_over_several_contacts(serve):
    sensor = serve("http", "new tag each time")
    for _ in range(12):
        sensor.break_after(60_000)
        if sensor.fetch() is None:
            break
    else:
        pytest.fail("it starts again each time")
    assert sensor.files == {"log.csv": OLD}


@pytest.mark.parametrize("padding", [b"\0", b"\xff"])
def test_a_file_that_is_made_at_full_size_and_then_filled_is_noticed_without_a_date(serve, padding):
    sensor = serve("http", "no date")
    held = [OLD[:count].ljust(len(OLD), padding) for count in (30_000, 31_000)]
    for data in held:
        sensor.logger.write("log.csv", data)
        assert sensor.fetch() is None
    assert sorted(sensor.files.values()) == sorted(held)


@pytest.mark.parametrize(
    "left",
    [
        OLD[:50_000] + bytes(70_000),
        OLD[:50_000] + bytes(4096) + OLD[54_096:90_000],
        OLD[:50_000] + bytes(300_000),
        bytes(9000),
    ],
    ids=["end", "hole", "beyond", "all"],
)
def test_the_nuls_of_a_power_cut_are_filled_in(serve, left):
    sensor = serve("http")
    (sensor.folder / "log.csv").write_bytes(left)
    (sensor.folder / NOTES).write_bytes(b'\n{"name": "log.csv", "safe_by\0\0\0')
    assert (sensor.fetch(), sensor.files) == (None, {"log.csv": OLD})


def test_the_nuls_of_a_power_cut_are_not_kept_with_a_rotated_file(serve):
    sensor = serve("http")
    (sensor.folder / "log.csv").write_bytes(NEW[:50_000] + bytes(8192))
    assert (sensor.fetch(), sensor.files) == (None, {"log.old-1.csv": NEW[:50_000], "log.csv": OLD})


@pytest.mark.parametrize(
    ("scheme", "quirks"),
    [
        *(("http", [one]) for one in ("no range", "no length", "chunked", "gzip", "redirect")),
        *(("http", [one]) for one in ("short ranges", "early ranges", "200 for a part")),
        ("http", ["no range", "no length"]),
        ("http", ["gzip", "200 for a part"]),
        ("ftp", ["no REST", "no SIZE", "no MDTM"]),
    ],
    ids=str,
)
def test_a_poor_server_is_never_done_early_and_is_done_in_the_end(serve, scheme, quirks):
    sensor = serve(scheme, *quirks)
    sensor.break_after(100_000)
    assert sensor.fetch()
    for _ in range(2):  # the second time there is nothing to get
        assert (sensor.fetch(), sensor.files) == (None, {"log.csv": OLD})
    sensor.logger.write("log.csv", b"")
    assert sensor.fetch() is None or quirks == ["no range", "no length"]
    assert sensor.files == {"log.csv": OLD}


@pytest.mark.parametrize("name", ["log.csv", ""])
def test_a_login_page_is_not_data(serve, name):
    sensor = serve("http")
    sensor.fetch(name)
    sensor.logger.quirks.add("login page")
    assert "login page" in sensor.fetch(name)
    assert sensor.files == {"log.csv": OLD}


@pytest.mark.parametrize(
    ("scheme", "quirk"), [("http", ""), ("http", "bare list"), ("ftp", ""), ("ftp", "no MLSD"), ("sftp", "")]
)
def test_a_folder_tells_its_size_first_and_old_files_are_not_read_again(serve, scheme, quirk):
    sensor = serve(scheme, quirk)
    for number in range(20):
        sensor.logger.write(f"DCIM/100 Ü#/{number}%.jpg", NEW[number : 3000 + number])
    sensor.logger.write("empty", b"")
    told = []
    sensor.logger.on_block = lambda: told.append(sensor.call.progress.left_bytes)
    assert sensor.fetch("") is None
    assert sensor.files == sensor.logger.files == on_disk(sensor.logger.root)
    assert max(filter(None, told)) == len(OLD) + 20 * 3000
    (sensor.folder / "DCIM/100 Ü#/3%.jpg").unlink()
    assert (sensor.fetch(""), sensor.files) == (None, sensor.logger.files)
    # With no dates, or only the day, every file must be checked.
    assert quirk or sensor.call.progress.received_bytes <= 13 * 3000


def test_one_file_that_cannot_be_had_keeps_no_other_back_and_is_named(serve):
    sensor = serve("http")
    sensor.logger.write("a.csv", b"<html><body>Internal error</body></html>")
    sensor.logger.write("b.csv", b"1,2\n")
    assert sensor.fetch("").startswith("a.csv: the sensor sends a web page")
    assert sensor.files == {"log.csv": OLD, "b.csv": b"1,2\n"}
    assert sensor.call.progress.left_bytes == 40


@pytest.mark.parametrize("scheme", ["http", "ftp"])
def test_every_remote_name_gets_a_file_of_its_own_inside(serve, scheme):
    sensor = serve(scheme)
    names = ["LOG.CSV", "log.old-1.csv", NOTES, "..\\up", "-rf", "x" * 250, *["caf\udce9"] * (scheme == "http")]
    for name in names:
        sensor.logger.write(name, name.encode(errors="replace"))
    for _ in range(2):
        assert sensor.fetch("") is None
    paths = [path for path in sensor.folder.parent.rglob("*") if path.is_file() and path.name != NOTES]
    assert {path.parent for path in paths} == {sensor.folder}
    assert sorted(path.read_bytes() for path in paths) == sorted(sensor.logger.files.values())


@every_protocol
def test_a_stalled_contact_ends_as_soon_as_it_is_stopped(serve, scheme):
    sensor = serve(scheme)
    stalled, over = threading.Event(), threading.Event()
    sensor.logger.on_block = lambda: stalled.set() or over.wait(60)
    job = sensor.start()
    try:
        until(stalled.is_set)
        job.stop()
        until(lambda: job.status() == 1)
    finally:
        over.set()


def test_a_port_where_nothing_listens_is_named(serve):
    sensor = serve("http")
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        sensor.url = f"http://127.0.0.1:{own.getsockname()[1]}/"
        assert "nothing listens" in sensor.fetch()


@every_protocol
def test_the_password_comes_from_netrc_or_the_environment_and_is_never_said(serve, scheme, tmp_path, monkeypatch):
    sensor = serve(scheme, "password")
    place = sensor.url.rpartition("@")[2].removeprefix("http://")
    sensor.url = f"{scheme}://{USER}:wr0ng@{place}"
    said = sensor.fetch()
    assert "login is missing or wrong" in said
    assert "wr0ng" not in said
    sensor.url = f"{scheme}://{place}"
    (tmp_path / ".netrc").write_text(f'machine 127.0.0.1 login {USER} password "{PASSWORD}"\n')
    assert sensor.fetch() is None
    (tmp_path / ".netrc").unlink()
    monkeypatch.setenv("DRONETANK_PASSWORD", PASSWORD)
    sensor.url = f"{scheme}://{USER}@{place}"
    assert sensor.fetch() is None


def test_the_password_does_not_follow_a_redirect_to_another_server(serve):
    other = serve("http")
    sensor = serve("http", "redirect")
    sensor.logger.moved_to = other.url[:-1]
    sensor.url = sensor.url.replace("://", "://ann:word@")
    assert (sensor.fetch(), sensor.files) == (None, {"log.csv": OLD})
    assert all("Authorization" in headers for _, headers in sensor.logger.asked)
    assert {"Authorization" in headers for _, headers in other.logger.asked} == {False}


def test_an_unknown_or_changed_host_key_gets_no_password(serve, tmp_path):
    sensor = serve("sftp")
    hosts = tmp_path / ".ssh" / "known_hosts"
    name = hosts.read_text().split()[0]
    serve("sftp")  # enters another key, for another port
    assert "host key is not known" in sensor.fetch()
    hosts.write_text(" ".join([name, *hosts.read_text().split()[1:]]))
    assert "host key has changed" in sensor.fetch()
    assert (sensor.logger.asked, sensor.files) == ([], {})


def test_ftp_sends_only_commands_that_read(serve):
    sensor = serve("ftp")
    for _ in range(2):
        sensor.fetch("")
    reading = {"USER", "PASS", "TYPE", "PWD", "CWD", "PASV", "MLSD", "SIZE", "MDTM", "REST", "RETR", "NOOP"}
    assert {"RETR"} <= set(sensor.logger.asked) <= reading


def test_https_trusts_only_a_certificate_that_the_user_names(serve, tmp_path, monkeypatch):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate := self_signed(tmp_path / "sensor.pem"))
    sensor = serve("http", context=context)
    http._trust.cache_clear()
    assert "SSL_CERT_FILE" in sensor.fetch()
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    http._trust.cache_clear()
    assert (sensor.fetch(), sensor.files) == (None, {"log.csv": OLD})
    http._trust.cache_clear()


def self_signed(path):
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=sensor")
    day = timedelta(days=1)
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, datetime.now(UTC) - day, datetime.now(UTC) + day)
    made = made.add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), critical=False)
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(secret + made.sign(key, hashes.SHA256()).public_bytes(pem))
    return path

"""URLs, passwords and the lists of folders, with no server."""

import pytest

from dronetank.adapters.fetching.passwords import Logins, has_password, without_password
from dronetank.adapters.fetching.remotes.ftp import _human_entry
from dronetank.adapters.fetching.remotes.interface import FileError
from dronetank.adapters.fetching.remotes.pages import read_index, refuse_page
from dronetank.adapters.fetching.urls import UrlTemplate
from dronetank.mission.errors import InputError


@pytest.mark.parametrize(
    ("url", "sensor", "address", "expected"),
    [
        ("http://{address}/{id}.csv", "a/b ?#", "host", ("host", 80, "/a%2Fb%20%3F%23.csv")),
        ("https://{address}/", "a", "host:8443/node 3/", ("host", 8443, "/node%203/")),
        ("ftp://{address}", "a", "fe80::1", ("fe80::1", 21, "/")),
        ("sftp://pi@{id}.local/~/{address}", "well-3", "x:y", ("well-3.local", 22, "/~/x%3Ay")),
    ],
)
def test_what_is_filled_in_stays_in_its_part(url, sensor, address, expected):
    source = UrlTemplate(url, "--fetch").source(sensor, address)
    assert (source.host, source.port, source.path) == expected


@pytest.mark.parametrize(
    ("sensor", "address", "reason"),
    [
        ("a", None, "no address"),
        ("..", "host", "out of the folder"),
        ("a", "host/../x", "out of the folder"),
        ("a", "ann:word@host", "holds a login"),
        ("a", "http://host", "whole URL"),
        ("a", "host?x", "not the name"),
        ("a", "host:99999", "port"),
    ],
)
def test_a_sensor_that_would_change_the_urls_meaning_is_not_called(sensor, address, reason):
    with pytest.raises(ValueError, match=reason):
        UrlTemplate("http://{address}/{id}", "--fetch").source(sensor, address)


@pytest.mark.parametrize(
    "url",
    ["smb://ann:word@host/", "http://ann:word@host/{dir}", "http://ann:word@/log", "ftp://ann:word/x@host/"],
)
def test_a_url_that_cannot_work_is_refused_without_its_password(url):
    with pytest.raises(InputError) as refusal:
        UrlTemplate(url, "--fetch")
    assert "word" not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        "ftp://ann:s3cret@{address}/",
        "ftp://ann:my s3cret@{address}/",
        "ann:s3cret@10.0.0.7/logs/",
        "http://{address}/log?n=1&api_key=s3cret",
        "curl -sfu ann:s3cret http://{address}",
        "wget --http-password=s3cret x",
        "sshpass -p s3cret scp x y",
    ],
)
def test_a_password_is_found_and_hidden(text):
    assert has_password(text)
    assert "s3cret" not in without_password(text)


@pytest.mark.parametrize(
    "text", ["sftp://pi@{address}:2222/~/", "http://h:80/a@b", "rsync -au pi@{address}:data/ {dir}"]
)
def test_a_user_or_a_port_is_no_password(text):
    assert not has_password(text)


def test_a_faulty_netrc_is_named_but_not_quoted(tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine host login ann\ns3cret\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with pytest.raises(InputError, match="netrc, line") as refusal:
        Logins()
    assert "s3cret" not in str(refusal.value)


def test_only_plain_links_into_the_folder_are_followed():
    links = ["a.csv", "/sd/b%20c.csv", "sub/", "../up.csv", "%2e%2e%2fup.csv", "/top.csv", "//other/sd/d.csv"]
    links += ["format", "delete?file=a.csv", "?C=N", "#top"]
    page = "".join(f'<a href="{link}">{link}</a>' for link in links).encode()
    assert [entry.name for entry in read_index(page, "http://host/sd/")] == ["a.csv", "b c.csv", "sub"]


@pytest.mark.parametrize(
    "page", [b"<h1>Welcome</h1>", b'["a.csv"]', b'<h1>Index of /</h1><a href="get?f=a.csv">a.csv</a>']
)
def test_a_page_that_we_cannot_read_is_not_an_empty_folder(page):
    with pytest.raises(FileError, match="no files that we recognise"):
        read_index(page, "http://host/")


def test_a_rounded_size_is_known_to_be_rounded():
    page = b'<tr><td><a href="a.csv">a.csv</a></td><td>2026-04-12 09:30  </td><td align="right">1.5K</td></tr>'
    (entry,) = read_index(page, "http://host/")
    assert (entry.size, entry.rough, entry.modified_s) == (1536, True, 1_775_986_200)


@pytest.mark.parametrize(
    ("name", "kind", "start", "is_refused"),
    [
        ("log.csv", "text/html", b"time,level\n1,2\n", False),
        ("log.txt", "text/plain", b"12:00 login by ann\n", False),
        ("data", "application/xml", b"<?xml version='1.0'?><readings>", False),
        ("help.html", "text/html", b"<html>Help</html>", False),
        ("log.csv", "application/octet-stream", b"\n <HTML><head>", True),
        ("log.csv", "text/html", b"Please log in", True),
        ("log.csv", "application/json", b'{"error": "unauthorized"}', True),
    ],
)
def test_a_page_is_told_from_data_by_its_start(name, kind, start, is_refused):
    try:
        refuse_page(name, kind, start)
    except FileError:
        assert is_refused
    else:
        assert not is_refused


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("-rw-r--r--    1 1000     1000         1234 Apr 12 09:30 my log.csv", ("my log.csv", False, 1234)),
        ("drwxr-xr-x 2 owner 0 Feb 29  2024 DCIM", ("DCIM", True, 0)),
        ("04-12-26  09:30AM                 1234 log.csv", ("log.csv", False, 1234)),
    ],
)
def test_an_ftp_list_for_people_is_read(line, expected):
    entry = _human_entry(line)
    assert (entry.name, entry.is_folder, entry.size) == expected
    assert entry.modified_s

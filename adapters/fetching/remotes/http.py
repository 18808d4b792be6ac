"""HTTP and HTTPS. Proxies are not used: a sensor is on the drone's own network."""

import re
import ssl
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from http import HTTPStatus
from http.client import HTTPException
from itertools import chain
from urllib.parse import quote, urljoin, urlsplit

from urllib3 import HTTPResponse
from urllib3.connection import HTTPConnection
from urllib3.exceptions import HTTPError, ReadTimeoutError

from dronetank.adapters.fetching.passwords import REMEDY
from dronetank.adapters.fetching.remotes.interface import Entry, FetchError, FileError, Stream
from dronetank.adapters.fetching.remotes.line import CHUNK_BYTES, SILENCE_S, Line
from dronetank.adapters.fetching.remotes.pages import read_index, refuse_page
from dronetank.adapters.fetching.urls import PORTS, Source

_MOST_REDIRECTS = 8  # more is a circle
_LONGEST_PAGE_BYTES = 16 << 20  # a list of 100,000 files
_SNIFFED_BYTES = 512  # enough to know a web page by
_RANGE = re.compile(r"bytes[ =](\d+)-(\d+)/(\d+|\*)")
_PAGE_END = re.compile(rb"</(html|body|ul|table|pre)>", re.IGNORECASE)
_URL_SAFE = "%/:?=&@+,;!$'()*[]"  # characters that keep their meaning in a URL

_Origin = tuple[str, str, int]  # scheme, host and port


def connect(source: Source, line: Line) -> "Http":
    return Http(source, line)


class Http:
    """A `Remote` that keeps its connection from one request to the next."""

    def __init__(self, source: Source, line: Line) -> None:
        self._source = source
        self._line = line
        self._home: _Origin = (source.scheme, source.host, source.port)
        self._connections: dict[_Origin, HTTPConnection] = {}

    def list(self, folder: str) -> Sequence[Entry]:
        with self._ask("GET", self._url(folder), {}) as (response, url):
            _expect(response, HTTPStatus.OK)
            page = bytearray()
            for data in _chunks(response, decode=True):
                page += data
                self._line.on_listed(len(data))
                if len(page) > _LONGEST_PAGE_BYTES:
                    raise FileError("its list of files never ends")
        entries = read_index(bytes(page), url)
        if not _marks_end(response) and not _PAGE_END.search(page[-_SNIFFED_BYTES:]):
            raise FileError("its list of files broke off")
        return entries

    def size(self, name: str) -> int | None:
        with self._ask("HEAD", self._url(name), {}) as (response, _):
            _expect(response, HTTPStatus.OK)
            response.read()
            length = response.headers.get("Content-Length", "")
            return int(length) if length.isdecimal() else None

    @contextmanager
    def open(self, name: str, start: int, end: int | None) -> Iterator[Stream]:
        ranged = {"Range": f"bytes={start}-{'' if end is None else end - 1}"}
        with self._ask("GET", self._url(name), ranged) as (response, _):
            part = response.headers.get("Content-Range", "")
            has_shrunk = response.status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE
            is_packed_part = part and _is_packed(response, name)  # cannot be unpacked alone
            if not has_shrunk and not is_packed_part:
                yield _stream(response, name, start)
                return
        size = part.partition("*/")[2]
        with self._ask("GET", self._url(name), {}) as (response, _):
            stream = _stream(response, name, 0)
            if stream.size is None and size.isdecimal() and not _is_packed(response, name):
                stream = replace(stream, size=int(size))
            yield stream

    def close(self) -> None:
        for connection in self._connections.values():
            connection.close()

    def _url(self, name: str) -> str:
        source = self._source
        host = f"[{source.host}]" if ":" in source.host else source.host
        rest = quote(name, errors="surrogateescape") if source.is_folder else ""
        query = f"?{source.query}" if source.query else ""
        return f"{source.scheme}://{host}:{source.port}{source.path}{rest}{query}"

    @contextmanager
    def _ask(
        self,
        method: str,
        url: str,
        headers: dict[str, str],
    ) -> Iterator[tuple[HTTPResponse, str]]:
        """The answer after all redirects, and the URL that gave it."""
        for _ in range(_MOST_REDIRECTS):
            connection, response = self._request(method, url, headers)
            try:
                if not (location := response.get_redirect_location()):
                    yield response, url
                    return
            finally:
                if not response.isclosed() or response.length_remaining:  # not read to its end
                    connection.close()
                response.close()
            was_secure = url.startswith("https:")
            url = urljoin(url, location)
            if not url.startswith("https://" if was_secure else ("http://", "https://")):
                raise FileError("it redirects to another protocol")
        raise FileError("its redirects lead in a circle")

    def _request(
        self,
        method: str,
        url: str,
        headers: dict[str, str],
    ) -> tuple[HTTPConnection, HTTPResponse]:
        parts = urlsplit(url)
        origin = (parts.scheme, parts.hostname or "", parts.port or PORTS[parts.scheme])
        target = quote(parts.path + (f"?{parts.query}" if parts.query else ""), safe=_URL_SAFE)
        host = parts.netloc.rpartition("@")[2].removesuffix(f":{PORTS[parts.scheme]}")
        headers = headers | {"Host": host, "Accept-Encoding": "identity"}
        # The password goes to no other server, but may follow this one from http to https.
        is_home = origin in (self._home, ("https", self._source.host, PORTS["https"]))
        if self._source.user and is_home:
            login = f"{self._source.user}:{self._source.password or ''}"
            headers["Authorization"] = f"Basic {b64encode(login.encode()).decode()}"
        if origin not in self._connections:
            self._connections[origin] = HTTPConnection(*origin[1:], timeout=SILENCE_S)
        connection = self._connections[origin]
        while True:
            is_new = not connection.is_connected
            if is_new:
                self._dial(connection, origin)
            try:
                connection.request(method, target or "/", headers=headers, preload_content=False)
                return connection, connection.getresponse()
            except (ConnectionError, HTTPException) as error:
                connection.close()
                if is_new:  # else the server had just closed an idle connection
                    broke = isinstance(error, ConnectionError)
                    raise FetchError("the link broke" if broke else "it is not HTTP") from None

    def _dial(self, connection: HTTPConnection, origin: _Origin) -> None:
        """We make the socket ourselves, so that it can be cut while it waits."""
        scheme, host, port = origin
        connection.close()
        connection.sock = self._line.dial(host, port)
        if scheme == "https":
            connection.sock = _trust().wrap_socket(
                connection.sock,
                server_hostname=host,
                do_handshake_on_connect=False,
            )
            self._line.watch(connection.sock).do_handshake()


@cache
def _trust() -> ssl.SSLContext:
    return ssl.create_default_context()


def _expect(response: HTTPResponse, *statuses: HTTPStatus) -> None:
    if response.status == HTTPStatus.UNAUTHORIZED:
        scheme = response.headers.get("WWW-Authenticate", "Basic").partition(" ")[0]
        if scheme.lower() != "basic":
            raise FileError(f"the sensor asks for a login by {scheme}, which needs a command")
        raise FileError(f"the login is missing or wrong. {REMEDY[:-1]}")
    if response.status not in statuses:
        raise FileError(f"the sensor answers {response.status} {response.reason}")


def _is_packed(response: HTTPResponse, name: str) -> bool:
    """For the journey only. Some servers say it of a .gz file, which must stay as it is."""
    encoding = response.headers.get("Content-Encoding", "").lower()
    return encoding in HTTPResponse.CONTENT_DECODERS and not name.lower().endswith("gz")


def _marks_end(response: HTTPResponse) -> bool:
    return response.chunked or response.length_remaining is not None


def _stream(response: HTTPResponse, name: str, asked_start: int) -> Stream:
    _expect(response, HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT)
    is_packed = _is_packed(response, name)
    start = 0
    size = None if is_packed else response.length_remaining
    marks_end = _marks_end(response)
    part = _RANGE.fullmatch(response.headers.get("Content-Range", "").strip())
    if part:  # some servers send a part, and still say 200
        start = int(part[1])
        size = int(part[3]) if part[3].isdecimal() else None
        marks_end = False  # of the part, perhaps, but not of the file
    if start > asked_start or (response.status == HTTPStatus.PARTIAL_CONTENT and not part):
        raise FileError("the server sends another part than it was asked for")
    chunks = _chunks(response, decode=is_packed)
    first = _first_bytes(chunks)
    content_type = response.headers.get("Content-Type", "").lower()
    if start == 0:
        refuse_page(name, content_type, first)
    stamp = response.headers.get("ETag") or response.headers.get("Last-Modified")
    return Stream(start, size, stamp, chain([first], chunks), marks_end)


def _first_bytes(chunks: Iterator[bytes]) -> bytes:
    """As many as it takes to tell data from a web page."""
    first = b""
    for data in chunks:
        first += data
        if len(first) >= _SNIFFED_BYTES or first.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] not in b"<":
            break
    return first


def _chunks(response: HTTPResponse, decode: bool) -> Iterator[bytes]:
    try:
        while data := response.read1(CHUNK_BYTES, decode_content=decode):
            yield data
    except HTTPError as error:
        is_silent = isinstance(error, ReadTimeoutError)
        raise FetchError("no answer" if is_silent else "the link broke") from None

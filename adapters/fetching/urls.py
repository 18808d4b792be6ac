"""The URL given as --fetch, and how a sensor's id and address go into it."""

import ipaddress
import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit

from dronetank.adapters.fetching.passwords import REMEDY, Logins, without_password
from dronetank.mission.errors import InputError

PORTS = {"http": 80, "https": 443, "ftp": 21, "sftp": 22}

_SCHEME = re.compile(r"\s*([a-zA-Z][a-zA-Z0-9+.-]+)://")
_PARTS = re.compile(r"(?P<login>\w+://(?:[^/]*@)?)(?P<host>[^/?#]*)(?P<rest>.*)", re.DOTALL)
_FIELD = re.compile(r"\{(\w+)\}")
_HOST = re.compile(r"(\w[\w.-]*|\[[0-9a-fA-F:.]+(%[\w.-]+)?\])(:\d+)?")


@dataclass(frozen=True)
class Source:
    """A file or a folder on one sensor."""

    scheme: str
    host: str
    port: int
    path: str  # still quoted
    query: str = field(default="", repr=False)
    user: str | None = None
    password: str | None = field(default=None, repr=False)

    @property
    def is_folder(self) -> bool:
        return self.path.endswith("/") and not (self.query and self.path == "/")

    @property
    def plain_path(self) -> str:
        return unquote(self.path, errors="surrogateescape")

    @property
    def name(self) -> str:
        """Of a single file."""
        return self.plain_path.rpartition("/")[2] or "data"


def is_url(text: str) -> bool:
    """Also with a scheme that we do not know, since no command starts like that."""
    return bool(_SCHEME.match(text))


def parse_source(url: str, logins: Logins) -> Source:
    """Raises ValueError, with words that hold no part of the URL."""
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise ValueError("the host or its port is misspelt") from None
    if not parts.hostname:
        raise ValueError("there is no host")
    user = unquote(parts.username) if parts.username else None
    if parts.password is None:
        user, password = logins.complete(parts.hostname, user)
    else:
        password = unquote(parts.password)
    port = port or PORTS[parts.scheme]
    path = parts.path or "/"
    return Source(parts.scheme, parts.hostname, port, path, parts.query, user, password)


class UrlTemplate:
    """Whatever is filled in stays in its part of the URL."""

    def __init__(self, text: str, flag: str) -> None:
        text = text.strip()
        self.scheme = text.partition(":")[0].lower()
        shown = f"{flag} {without_password(text)}"
        parts = _PARTS.fullmatch(text)
        if self.scheme not in PORTS or not parts:
            raise InputError(f"{shown}: use http, https, ftp or sftp, or give a command.")
        self._login, self._host, self._rest = parts.groups()
        self.fields = set(_FIELD.findall(self._host + self._rest))
        if unknown := sorted(self.fields - {"id", "address"}):
            raise InputError(f"{shown}: a URL takes {{id}} and {{address}}, not {{{unknown[0]}}}.")
        self._logins = Logins()
        try:
            self.source("1", "1")
        except ValueError as error:
            raise InputError(f"{shown}: {error}. Write it like http://{{address}}/log.") from None

    def source(self, sensor: str, address: str | None) -> Source:
        """Raises ValueError, with the reason why this sensor cannot be called."""
        values = {"id": sensor, "address": (address or "").strip()}
        for name in sorted(self.fields):
            if not values[name]:
                raise ValueError(f"it has no {name}")
            if ".." in values[name].split("/"):
                raise ValueError(f"its {name} could lead out of the folder")
        login = _FIELD.sub(lambda match: _quoted(values.get(match[1], match[0])), self._login)
        host = _FIELD.sub(lambda match: _as_host(match[1], values[match[1]]), self._host)
        rest = _FIELD.sub(lambda match: _quoted(values[match[1]]), self._rest)
        return parse_source(login + host + rest, self._logins)


def _quoted(text: str, safe: str = "") -> str:
    return quote(text, safe=safe, errors="replace")


def _as_host(name: str, value: str) -> str:
    """An address may bring a port and the start of the path, as a gateway's sensors need."""
    if "://" in value:
        raise ValueError(f"its {name} is a whole URL, where only a host should stand")
    if "@" in value:
        raise ValueError(f"its {name} holds a login. {REMEDY[:-1]}")
    host, slash, path = value.rstrip("/").partition("/") if name == "address" else (value, "", "")
    if _is_ipv6(host):
        host = f"[{host}]"
    if not _HOST.fullmatch(host):
        raise ValueError(f"its {name} is not the name or number of a host")
    return host + slash + _quoted(path, safe="/")


def _is_ipv6(text: str) -> bool:
    try:
        ipaddress.IPv6Address(text)
    except ValueError:
        return False
    return True

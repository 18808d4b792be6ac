"""Downloads a file that will be run, and so only by ways on which nobody can swap it."""

import http.client
import ipaddress
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from dronetank.mission.errors import DroneTankError

_MOST_BYTES = 500_000_000  # ArduCopter is under 10 MB
_TIMEOUT_S = 30


class DownloadError(DroneTankError):
    """The file did not arrive whole."""


class NotOnServerError(DownloadError):
    """The server says that it has no such file."""


def is_tamperproof(url: str) -> bool:
    """Is it HTTPS, or on this machine?

    >>> [is_tamperproof(url) for url in ("https://mirror.invalid", "http://[::1]:8000", "http://127.0.0.1.invalid")]
    [True, True, False]
    """
    parts = urlsplit(url)
    if parts.scheme == "https" or parts.hostname == "localhost":
        return True
    try:
        return ipaddress.ip_address(parts.hostname or "").is_loopback
    except ValueError:
        return False


class _TamperproofRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, req: Any, fp: Any, code: int, msg: str, headers: Any, newurl: str) -> Any:
        if not is_tamperproof(newurl):
            fp.close()
            raise DownloadError(f"{req.full_url}: leads on to {newurl}, where anyone on the way could swap the file.")
        return super().redirect_request(req, fp, code, msg, headers, newurl)


def download(url: str, path: Path, on_progress: Callable[[float], None], checked_later: bool = False) -> None:
    """A redirect to plain HTTP is followed only if the file is `checked_later` against a checksum."""
    opener = urllib.request.build_opener(*([] if checked_later else [_TamperproofRedirects]))
    with path.open("wb") as file:
        try:
            with opener.open(url, timeout=_TIMEOUT_S) as response:
                size = response.length
                while chunk := response.read(65536):
                    file.write(chunk)
                    if file.tell() > _MOST_BYTES:
                        raise DownloadError(f"{url}: far too large to be ArduCopter.")
                    on_progress(file.tell() / size if size else 0.0)
        except urllib.error.HTTPError as error:
            error.close()
            kind = NotOnServerError if error.code == http.client.NOT_FOUND else DownloadError
            raise kind(f"{url}: the server answered {error.code} {error.reason}.") from error
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise DownloadError(f"{url}: cannot be downloaded ({getattr(error, 'reason', error)}).") from error
        if size is not None and file.tell() != size:
            raise DownloadError(f"{url}: the download broke off after {file.tell():,} of {size:,} bytes.")

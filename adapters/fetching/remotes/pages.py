"""Web pages: those that list a folder, and those that stand where data should."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from html.parser import HTMLParser
from urllib.parse import unquote, urljoin, urlsplit

from dronetank.adapters.fetching.passwords import REMEDY
from dronetank.adapters.fetching.remotes.interface import Entry, FileError

_LOGIN = f"the sensor sends a login page. {REMEDY} If it needs a form, use a command"
_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*|<!--.*?-->\s*)*"
    rb"<(!doctype html|html|head|body|form|meta|script|title|h1)[\s>]",
    re.IGNORECASE | re.DOTALL,
)
_PASSWORD_BOX = re.compile(rb"<input[^>]*type=['\"]?password", re.IGNORECASE)
_ASKS_FOR_LOGIN = re.compile(rb"\b(log|sign) ?in\b|password|unauthori[sz]ed", re.IGNORECASE)
_INDEX = re.compile(rb"index of|directory listing", re.IGNORECASE)
_DATE = re.compile(r"(\d\d-\w{3}-\d{4}|\d{4}-\w{2,3}-\d\d) +(\d\d:\d\d)(:\d\d)?")
_DATE_FORMS = ("%d-%b-%Y", "%Y-%m-%d", "%Y-%b-%d")  # nginx, Apache and lighttpd
_SIZE = re.compile(r"\s+(\d+(?:\.\d+)?)([KMGT]?)(\s|$)")


def refuse_page(name: str, content_type: str, start: bytes) -> None:
    """Judged by a file's first bytes, since small servers call anything text/html."""
    is_html = "html" in content_type
    is_page = _PAGE.match(start) or (is_html and start.lstrip().startswith(b"<"))
    is_remark = (is_html or "json" in content_type) and b"\n" not in start.strip()
    if name.lower().endswith((".htm", ".html", ".xhtml")):
        if _PASSWORD_BOX.search(start):
            raise FileError(_LOGIN)
    elif (is_page or is_remark) and _ASKS_FOR_LOGIN.search(start):
        raise FileError(_LOGIN)
    elif is_page and not name.lower().endswith((".xml", ".svg", ".kml", ".gpx")):
        raise FileError("the sensor sends a web page, not data. For a folder, end the URL with /")


def read_index(page: bytes, url: str) -> list[Entry]:
    """The files and folders that a page lists."""
    if _PASSWORD_BOX.search(page):
        raise FileError(_LOGIN)
    parser = _Links()
    parser.feed(page.decode(errors="surrogateescape"))
    parser.close()
    is_index = bool(_INDEX.search(page))
    entries = [entry for link in parser.links if (entry := _entry(link, url, is_index))]
    # A list that we cannot read must not pass for an empty one.
    passed_over = (link.text.strip(". /\n") for link in parser.links if "?" in link.href)
    is_empty = is_index and not any("." in text for text in passed_over)
    if not entries and not is_empty:
        raise FileError("its page lists no files that we recognise. Give a file's URL or a command")
    return entries


@dataclass
class _Link:
    href: str
    text: str = ""
    after: str = ""  # up to the next link


class _Links(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.links: list[_Link] = []
        self._inside = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a":
            self.links.append(_Link(dict(attrs).get("href") or ""))
            self._inside = True

    def handle_endtag(self, tag: str) -> None:
        self._inside = self._inside and tag != "a"

    def handle_data(self, data: str) -> None:
        if self._inside:
            self.links[-1].text += data
        elif self.links:
            self.links[-1].after += f" {data}"


def _entry(link: _Link, url: str, is_index: bool) -> Entry | None:
    """Only a plain link into the folder is followed, since another may format the card."""
    try:
        target = urlsplit(urljoin(url, link.href))
    except ValueError:
        return None
    folder = urlsplit(url)
    path = unquote(target.path, errors="surrogateescape")
    inside = unquote(folder.path, errors="surrogateescape")
    if target.hostname != folder.hostname or target.query or not path.startswith(inside):
        return None
    name = path.removeprefix(inside).removesuffix("/")
    if not name or "/" in name:
        return None
    if not is_index and not ("." in name or (path.endswith("/") and name in link.text)):
        return None
    date = _DATE.search(link.after)
    size = _SIZE.match(link.after, date.end()) if date else None
    return Entry(
        name,
        is_folder=path.endswith("/"),
        size=round(float(size[1]) * 1024 ** " KMGT".index(size[2] or " ")) if size else None,
        modified_s=_seconds(date) if date else None,
        rough=bool(size and size[2]),
    )


def _seconds(date: re.Match[str]) -> float | None:
    for form in _DATE_FORMS:
        try:
            moment = datetime.strptime(f"{date[1]} {date[2]}{date[3] or ':00'}", f"{form} %H:%M:%S")
        except ValueError:
            continue
        return moment.replace(tzinfo=UTC).timestamp()
    return None

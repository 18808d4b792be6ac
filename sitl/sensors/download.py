"""Stands in for curl where there is none: `python download.py URL FILE` resumes FILE, and exits 0 when it is whole."""

import sys
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

_NOTHING_LEFT = 416


def download(url: str, path: Path) -> bool:
    address = urlsplit(url)
    with path.open("ab", buffering=0) as file:
        connection = HTTPConnection(address.netloc)
        connection.request("GET", address.path, headers={"Range": f"bytes={file.tell()}-"})
        response = connection.getresponse()
        if response.status != 206:
            return response.status == _NOTHING_LEFT
        while data := response.read1(1 << 20):
            file.write(data)
        return not response.length


if __name__ == "__main__":
    try:
        sys.exit(0 if download(sys.argv[1], Path(sys.argv[2])) else "the transfer broke off")
    except (OSError, HTTPException) as error:
        sys.exit(str(error))

"""A sensor's files behind real servers on loopback: Python's HTTP, pyftpdlib and AsyncSSH.

A logger's `quirks` say how its server misbehaves, and `on_block` is called before each block that
it sends. That may change the files, wait, or raise `BreakOff`.
"""

import asyncio
import base64
import gzip
import html
import logging
import os
import re
import threading
import time
from contextlib import contextmanager, suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote

USER, PASSWORD = "ann", "s3cret word"
LOGIN_PAGE = b"<!DOCTYPE html><title>Log in</title><form><input type=password></form>"
BLOCK = 3000


class BreakOff(OSError):  # noqa: N818
    pass


class Logger:
    def __init__(self, root, *quirks):
        root.mkdir(parents=True)
        self.root = root
        self.quirks = set(quirks)
        self.files = {}
        self.versions = []  # each content that a file ever had, with its name
        self.block_bytes = BLOCK
        self.sent_bytes = 0
        self.asked = []
        self.on_block = lambda: None
        self._clock_s = 1.7e9

    def write(self, name, data, in_place=False):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        self.versions.append((name, data))
        draft = path if in_place else self.root.with_suffix(".draft")
        draft.write_bytes(data)
        self._stamp(draft)
        draft.replace(path)
        self.files[name] = data

    def grow(self, name, data):
        self.versions.append((name, self.files[name] + data))
        with (self.root / name).open("ab") as file:
            file.write(data)
        self._stamp(self.root / name)
        self.files[name] += data

    def remove(self, name):
        (self.root / name).unlink()
        del self.files[name]

    def sending(self, data):
        self.on_block()
        self.sent_bytes += len(data)
        return data

    def _stamp(self, path):
        self._clock_s += 0 if "no clock" in self.quirks else 25
        os.utime(path, (self._clock_s, self._clock_s))


class _Http(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        logger = self.server.logger
        quirks = logger.quirks
        logger.asked.append((self.path, dict(self.headers)))
        name = unquote(self.path, errors="surrogateescape").removeprefix("/moved")[1:]
        path = logger.root / name
        login = "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
        if "password" in quirks and self.headers["Authorization"] != login:
            self._send(401, b"")
        elif "login page" in quirks:
            self._send(200, LOGIN_PAGE, {"Content-Type": "text/html"})
        elif "redirect" in quirks and not self.path.startswith("/moved"):
            self._send(302, b"moved", {"Location": getattr(logger, "moved_to", "/moved") + self.path})
        elif path.is_dir():
            self._send(200, _index(path, "bare list" in quirks), {"Content-Type": "text/html"})
        else:
            try:
                with path.open("rb") as file:
                    data = file.read()
                    modified_s = os.fstat(file.fileno()).st_mtime
            except FileNotFoundError:
                self._send(404, b"<html>gone</html>")
            else:
                self._send_file(data, modified_s, quirks)

    do_HEAD = do_GET  # noqa: N815

    def _send_file(self, data, modified_s, quirks):
        headers = {} if "no date" in quirks else {"Last-Modified": formatdate(modified_s, usegmt=True)}
        if "new tag each time" in quirks:
            headers["ETag"] = f'"{time.monotonic_ns()}"'
        if "gzip" in quirks:
            data = gzip.compress(data, 1, mtime=0)
            headers["Content-Encoding"] = "gzip"
        part = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if not part or "no range" in quirks:
            self._send(200, data, headers)
            return
        start = int(part[1])
        end = min(len(data), int(part[2] or len(data)) + 1)
        if "short ranges" in quirks:
            end = min(end, start + 1500)
        if "early ranges" in quirks and start < len(data):
            start -= start % 512
        if start >= len(data):
            self._send(416, b"", {"Content-Range": f"bytes */{len(data)}"})
            return
        total = "*" if "no length" in quirks else len(data)
        headers["Content-Range"] = f"bytes {start}-{end - 1}/{total}"
        self._send(200 if "200 for a part" in quirks else 206, data[start:end], headers)

    def _send(self, status, body, headers=()):
        logger = self.server.logger
        chunked = "chunked" in logger.quirks
        self.send_response(status)
        for header in dict(headers).items():
            self.send_header(*header)
        if chunked:
            self.send_header("Transfer-Encoding", "chunked")
        elif "no length" in logger.quirks:
            self.send_header("Connection", "close")
        else:
            self.send_header("Content-Length", len(body))
        self.end_headers()
        if self.command == "HEAD":
            return
        for start in range(0, len(body), logger.block_bytes):
            data = logger.sending(body[start : start + logger.block_bytes])
            self.wfile.write(b"%x\r\n%b\r\n" % (len(data), data) if chunked else data)
        self.wfile.write(b"0\r\n\r\n" * chunked)

    def handle(self):
        with suppress(OSError):
            super().handle()

    def log_message(self, *_):
        pass


def _index(folder, bare):
    """As nginx writes it, or with names alone."""
    lines = ['<html><title>Index of /</title><pre><a href="../">../</a>']
    for path in sorted(folder.iterdir()):
        name = path.name + "/" * path.is_dir()
        with suppress(FileNotFoundError):
            status = path.stat()
            date = time.strftime("%d-%b-%Y %H:%M", time.gmtime(status.st_mtime))
            facts = "" if bare else f"  {date}  {'-' if path.is_dir() else status.st_size}"
            lines.append(f'<a href="{quote(name, errors="surrogateescape")}">{html.escape(name)}</a>{facts}')
    return "\n".join([*lines, "</pre></html>"]).encode(errors="surrogateescape")


@contextmanager
def serve_http(logger, home=None, context=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Http) as server:
        server.logger = logger
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"{'https' if context else 'http'}://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


class _FtpFile:
    def __init__(self, file, logger):
        self._file = file
        self._logger = logger

    def read(self, _count):
        data = self._file.read(self._logger.block_bytes)
        return data and self._logger.sending(data)

    def __getattr__(self, name):
        return getattr(self._file, name)


@contextmanager
def serve_ftp(logger, home=None):
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.filesystems import AbstractedFS
    from pyftpdlib.handlers import FTPHandler
    from pyftpdlib.ioloop import IOLoop
    from pyftpdlib.servers import FTPServer

    class Files(AbstractedFS):
        def open(self, filename, mode):
            return _FtpFile(super().open(filename, mode), logger)

        def getsize(self, path):
            return super().getsize(path) + 100 * ("wrong size" in logger.quirks)

    class Handler(FTPHandler):
        abstracted_fs = Files
        authorizer = DummyAuthorizer()
        use_sendfile = False
        auth_failed_timeout = 0.001

        def pre_process_command(self, line, command, argument):
            logger.asked.append(command)
            if f"no {command}" in logger.quirks:
                self.respond("502 Not implemented.")
            else:
                super().pre_process_command(line, command, argument)

    logging.getLogger("pyftpdlib").addHandler(logging.NullHandler())
    Handler.authorizer.add_user(USER, PASSWORD, str(logger.root), perm="elradfmwMT")
    server = FTPServer(("127.0.0.1", 0), Handler, ioloop=IOLoop())
    stop = threading.Event()

    def serve():
        while not stop.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield f"ftp://{USER}:{quote(PASSWORD)}@127.0.0.1:{server.address[1]}/"
    finally:
        stop.set()
        thread.join()


@contextmanager
def serve_sftp(logger, home):
    """Its host key is entered in `home`/.ssh/known_hosts."""
    import asyncssh

    class Door(asyncssh.SSHServer):
        def password_auth_supported(self):
            return True

        def validate_password(self, username, password):
            logger.asked.append("password")
            return (username, password) == (USER, PASSWORD)

    class Files(asyncssh.SFTPServer):
        def __init__(self, channel):
            super().__init__(channel, chroot=bytes(logger.root))

        def read(self, file, offset, size):
            try:
                data = os.pread(file.fileno(), min(size, BLOCK if "short reads" in logger.quirks else size), offset)
                return logger.sending(data)
            except BreakOff:
                self.connection.abort()
                raise

    async def listen():
        return await asyncssh.listen("127.0.0.1", 0, server_factory=Door, server_host_keys=[key], sftp_factory=Files)

    async def close():
        server.close()
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        await asyncio.sleep(0.01)

    key = asyncssh.generate_private_key("ssh-ed25519")
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    server = asyncio.run_coroutine_threadsafe(listen(), loop).result()
    (home / ".ssh").mkdir(parents=True, exist_ok=True)
    (home / ".ssh" / "known_hosts").write_text(f"[127.0.0.1]:{server.get_port()} {key.export_public_key().decode()}")
    try:
        yield f"sftp://{USER}:{quote(PASSWORD)}@127.0.0.1:{server.get_port()}/"
    finally:
        asyncio.run_coroutine_threadsafe(close(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


SERVERS = {"http": serve_http, "ftp": serve_ftp, "sftp": serve_sftp}


def on_disk(folder):
    """The data below a sensor's folder, by name."""
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}

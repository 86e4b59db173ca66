"""Decides which requests reach the robot."""

import ipaddress
import secrets
import socket
import time
from collections import deque
from collections.abc import Iterable
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

MOST_BYTES = 2048
"""Of a request's body."""
MOST_COMMANDS = 10
"""In any second, from all viewers together. Stop is never refused."""
MOST_READS = 200
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class RateLimit:
    def __init__(self, most_per_second: int) -> None:
        self._times: deque[float] = deque(maxlen=most_per_second)

    def count(self) -> None:
        now = time.monotonic()
        if len(self._times) == self._times.maxlen and now - self._times[0] < 1:
            raise web.HTTPTooManyRequests(text=f"more than {self._times.maxlen} such requests came in a second")
        self._times.append(now)


def guard(token: str, allowed_hosts: Iterable[str]) -> Middleware:
    """Lets a request through only if its path begins with the token, and no other site has sent it."""
    proxies, own = {name.lower() for name in allowed_hosts}, socket.gethostname().lower()
    names = {"localhost", own, f"{own}.local", *proxies}
    commands, reads = RateLimit(MOST_COMMANDS), RateLimit(MOST_READS)

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", "").lower(), request.headers.get("Origin", "").lower()
        # Another site can point a name of its own at this machine, but never an address.
        if (name := _host_name(f"//{host}")) not in names and not _is_address(name):
            raise web.HTTPForbidden(text="this host name is not known here; give it to `objnav web --allow-host`")
        if origin and origin.partition("://")[2] != host and _host_name(origin) not in proxies:
            raise web.HTTPForbidden(text="requests from other sites are refused")
        given = request.path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            raise web.HTTPForbidden(text="open the whole address that `objnav web` has printed; it holds a token")
        if request.method != "POST":
            reads.count()
        elif not request.path.endswith("/stop"):
            commands.count()
        return await handler(request)

    return check


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True

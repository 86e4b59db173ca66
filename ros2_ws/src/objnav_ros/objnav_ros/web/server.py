"""Serves the page and its requests under a path that is a random token."""

import asyncio
import secrets
import socket
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from objnav.core.errors import InputError, SetupError
from objnav_ros.client import Robot
from objnav_ros.transport.signals import ending_signals
from objnav_ros.web.api import Api
from objnav_ros.web.feed import Feed
from objnav_ros.web.guard import HEADERS, MOST_BYTES, guard

STACK_WAIT = 2.0
"""The seconds for which a command waits for the stack to appear."""
_STATIC = Path(__file__).parent / "static"
_ANY_ADDRESS = ("0.0.0.0", "::", "")


def serve(robot: Robot, host: str, port: int, allowed_hosts: Iterable[str]) -> None:
    """Print the page's address, and serve it until a signal comes."""
    asyncio.run(_serve(robot, host, port, allowed_hosts))


async def _serve(robot: Robot, host: str, port: int, allowed_hosts: Iterable[str]) -> None:
    token, feed, ended = secrets.token_urlsafe(18), Feed(robot), asyncio.Event()
    for number in ending_signals():
        asyncio.get_running_loop().add_signal_handler(number, ended.set)
    app = _application(Api(robot, feed), token, allowed_hosts)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1.0)  # an access log would hold the token
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise SetupError(f"cannot listen on {host}, port {port}: {error.strerror}; choose another --port") from None
        shown = socket.gethostname() if host in _ANY_ADDRESS else f"[{host}]" if ":" in host else host
        print(f"open http://{shown}:{runner.addresses[0][1]}/{token}/", flush=True)
        while not ended.is_set():
            with suppress(asyncio.TimeoutError):
                await asyncio.wait_for(ended.wait(), 1.0)
            feed.stop_if_unwatched()
    finally:
        await runner.cleanup()


def _application(api: Api, token: str, allowed_hosts: Iterable[str]) -> web.Application:
    page = web.Application(middlewares=[_answer_errors])
    page.add_routes(api.routes())
    for file in _STATIC.iterdir():
        page.router.add_get("/" if file.name == "index.html" else f"/{file.name}", partial(_send, file.resolve()))
    app = web.Application(middlewares=[guard(token, allowed_hosts)], client_max_size=MOST_BYTES)
    app.router.add_get(f"/{token}", partial(_add_slash, token))
    app.add_subapp(f"/{token}", page)
    app.on_response_prepare.append(_add_headers)
    return app


async def _send(file: Path, request: web.Request) -> web.FileResponse:
    return web.FileResponse(file)


async def _add_slash(token: str, request: web.Request) -> web.Response:
    raise web.HTTPFound(f"{token}/")


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)


@web.middleware
async def _answer_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except InputError as error:
        raise web.HTTPBadRequest(text=str(error)) from None
    except SetupError as error:
        raise web.HTTPServiceUnavailable(text=str(error)) from None

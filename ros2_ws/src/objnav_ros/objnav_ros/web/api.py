"""The requests of the page. Each viewer polls, so a slow one merely asks less often."""

import asyncio
import time
import zlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from typing import Any

from aiohttp import web

from objnav.core.action import REFUSED
from objnav.core.errors import InputError
from objnav.core.stop_requests import asks_to_stop
from objnav.memory.known_objects import KnownObject
from objnav_ros.client import Robot, RunningGoal
from objnav_ros.transport.channel import Topic
from objnav_ros.transport.channels import ACTIVITY, FRONTIER_MAPS
from objnav_ros.visualization import displays
from objnav_ros.web import views
from objnav_ros.web.feed import Feed

MOST_CHARACTERS = 200
_KNOWN_LIFE = 2.0  # s for which one list of the objects and rooms serves all viewers
_MOST_PICTURES = 1000


class Api:
    def __init__(self, robot: Robot, feed: Feed) -> None:
        self._robot, self._feed = robot, feed
        self._goal: RunningGoal[Any] | None = None
        self._notice, self._stops = "", 0
        self._known: dict[str, Any] = {}
        self._known_at = -_KNOWN_LIFE
        self._listing, self._asking = asyncio.Lock(), asyncio.Lock()
        self._pictures: dict[str, bytes] = {}
        self._stopper = ThreadPoolExecutor(2, "stop")  # so that Stop waits behind no other command

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/state", self._state),
            web.get("/api/known", self._list_known),
            web.get("/camera.jpg", partial(self._picture, displays.OVERLAY, views.camera_picture, "image/jpeg")),
            web.get("/result.jpg", partial(self._picture, ACTIVITY, views.result_picture, "image/jpeg")),
            web.get("/map.png", partial(self._picture, FRONTIER_MAPS.topic, views.map_picture, "image/png")),
            web.get("/objects/{name}", self._object_picture),
            web.post("/api/find", partial(self._begin, self._robot.start_find, ("text",))),
            web.post("/api/go", partial(self._begin, self._robot.start_go, ("target",))),
            web.post("/api/explore", partial(self._begin, self._robot.start_explore, ())),
            web.post("/api/pause", partial(self._call, self._robot.pause, ())),
            web.post("/api/resume", partial(self._call, self._robot.resume, ())),
            web.post("/api/name_room", partial(self._call, self._robot.name_room, ("room", "name"))),
            web.post("/api/where", self._where),
            web.post("/api/stop", self._stop),
            web.post("/api/typed/stop", self._stop_if_typed),
        ]

    async def _state(self, request: web.Request) -> web.Response:
        feed = self._feed
        feed.keep_listening()
        state: dict[str, Any] = {"stack": feed.stack, "problems": feed.problems(), "notice": self._notice}
        shown: dict[str, tuple[Topic[Any], Callable[[Any], Any] | None]] = {
            "activity": (ACTIVITY, views.activity),
            "camera": (displays.OVERLAY, None),
            "map": (FRONTIER_MAPS.topic, views.map_layout),
            "path": (displays.PATH, views.path),
        }
        for name, (topic, view) in shown.items():
            if received := feed.newest(topic):
                state[name] = {"version": received.version, "age": received.age, "value": view and received.form(view)}
        return web.json_response(state)

    async def _picture(
        self, topic: Topic[Any], view: Callable[[Any], bytes], content_type: str, request: web.Request
    ) -> web.Response:
        if not (received := self._feed.newest(topic)):
            raise web.HTTPNotFound(text="there is no such picture yet")
        return web.Response(body=received.form(view), content_type=content_type)

    async def _object_picture(self, request: web.Request) -> web.Response:
        if not (jpeg := self._pictures.get(request.match_info["name"])):
            raise web.HTTPNotFound(text="there is no such picture")
        return web.Response(body=jpeg, content_type="image/jpeg", headers={"Cache-Control": "private, max-age=3600"})

    async def _list_known(self, request: web.Request) -> web.Response:
        async with self._listing:
            if time.monotonic() - self._known_at > _KNOWN_LIFE:
                objects, rooms = await asyncio.to_thread(lambda: (self._robot.objects(), self._robot.rooms()))
                self._known = {"objects": list(map(self._describe, objects)), "rooms": list(map(asdict, rooms))}
                self._known_at = time.monotonic()
        return web.json_response(self._known)

    async def _where(self, request: web.Request) -> web.Response:
        (text,) = await _texts(request, ("text",))
        async with self._asking:
            return web.json_response(list(map(self._describe, await asyncio.to_thread(self._robot.where, text))))

    def _describe(self, found: KnownObject) -> dict[str, Any]:
        """The object as JSON, with the address of its picture, which changes when the picture does."""
        if not found.jpeg:
            return found.as_json()
        name = f"{found.id}-{zlib.crc32(found.jpeg):08x}.jpg"
        self._pictures[name] = self._pictures.pop(name, found.jpeg)
        if len(self._pictures) > _MOST_PICTURES:
            del self._pictures[next(iter(self._pictures))]
        return found.as_json() | {"picture": f"objects/{name}"}

    async def _call(self, command: Callable[..., None], fields: tuple[str, ...], request: web.Request) -> web.Response:
        await asyncio.to_thread(command, *await _texts(request, fields))
        self._known_at = -_KNOWN_LIFE
        return web.json_response({})

    async def _begin(
        self, start: Callable[..., RunningGoal[Any]], fields: tuple[str, ...], request: web.Request
    ) -> web.Response:
        stops, self._notice = self._stops, ""
        self._goal = goal = await asyncio.to_thread(start, *await _texts(request, fields))
        goal.future.add_done_callback(self._on_end)
        if self._stops != stops:  # Stop has overtaken it
            goal.cancel()
        return web.json_response({})

    def _on_end(self, future: Future[Any]) -> None:
        """A goal that was refused has never been the decider's activity, so it is told of here."""
        if not future.exception() and future.result().code == REFUSED:
            self._notice = future.result().reason

    async def _stop(self, request: web.Request) -> web.Response:
        self._stops, self._notice = self._stops + 1, ""
        loop = asyncio.get_running_loop()
        stopped = loop.run_in_executor(self._stopper, self._robot.stop)
        if self._goal:  # it may not have reached the decider yet
            self._goal.cancel()
        await stopped
        return web.json_response({})

    async def _stop_if_typed(self, request: web.Request) -> web.Response:
        """Stop if a typed text says so. It never starts anything, so the page can send it until it arrives."""
        (text,) = await _texts(request, ("text",))
        if is_stop := asks_to_stop(text):
            await self._stop(request)
        return web.json_response({"stopped": is_stop})


async def _texts(request: web.Request, fields: tuple[str, ...]) -> list[str]:
    """Those fields of the request's JSON body."""
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="the body must be JSON")
    try:
        body = await request.json()
    except (ValueError, LookupError, RecursionError):
        raise InputError("the body is not valid JSON") from None
    values = [body.get(name) if isinstance(body, dict) else None for name in fields]
    for name, value in zip(fields, values, strict=True):
        if not isinstance(value, str) or not 0 < len(value.strip()) <= MOST_CHARACTERS:
            raise InputError(f"{name} must be a text of 1 to {MOST_CHARACTERS} characters")
    return list(map(str, values))

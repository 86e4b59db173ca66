"""The MCP server. A tool's docstring is what the language model reads."""

import asyncio
import json
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any, TypeVar

from mcp import types

from objnav.core.errors import InputError, SetupError
from objnav.core.pictures import encode_jpeg
from objnav_ros.client import Robot, RunningGoal

try:
    from mcp.server.mcpserver import Image, MCPServer
    from mcp.server.mcpserver.exceptions import ToolError
except ImportError:  # the SDK's release 1, which Humble's Python 3.10 may get
    from mcp.server.fastmcp import FastMCP as MCPServer  # type: ignore[no-redef, attr-defined]
    from mcp.server.fastmcp import Image  # type: ignore[no-redef, attr-defined]
    from mcp.server.fastmcp.exceptions import ToolError  # type: ignore[no-redef]

T = TypeVar("T")

_INSTRUCTIONS = (
    "These tools drive a real robot in a home. Ask `where` first, since it answers from memory and moves nothing. "
    "`find`, `go` and `explore` move the robot, may take minutes, and replace the goal under way. "
    "Positions are in metres."
)
_READS = types.ToolAnnotations.model_validate({"readOnlyHint": True})


def make_server(robot: Robot) -> MCPServer:
    server = MCPServer("objnav", instructions=_INSTRUCTIONS, log_level="WARNING")
    tool = partial(server.tool, structured_output=False)

    @tool()
    async def find(text: str, another: bool = False) -> list[Any]:
        """Search for a thing and stop beside it. `text` is any phrase, such as "the red chair in the kitchen".

        The code "found" means that it was verified, and "unsure" that it is a best guess. With `another`, things that
        were found earlier do not count. A text such as "stop" stops the robot, and a negated one is refused.
        """
        result = await _carry_out(partial(robot.start_find, text, another=another))
        fields = ("code", "found", "reason", "object_id", "confidence", "position")
        answer = json.dumps({name: getattr(result, name) for name in fields})
        return [answer, Image(data=result.jpeg, format="jpeg")] if result.jpeg else [answer]

    @tool(annotations=_READS)
    async def where(text: str) -> str:
        """List the remembered objects that match a phrase, the best first. An empty list means that none is known."""
        return json.dumps([found.as_json() for found in await _ask(partial(robot.where, text, pictures=False))])

    @tool(annotations=_READS)
    async def objects() -> str:
        """List every object that the robot remembers, with its id, position and room."""
        return json.dumps([found.as_json() for found in await _ask(partial(robot.objects, pictures=False))])

    @tool()
    async def go(target: str | int) -> str:
        """Drive to a known object by its id, to a room by its name, or to "start"."""
        return json.dumps(asdict(await _carry_out(partial(robot.start_go, target))))

    @tool()
    async def explore() -> str:
        """Drive through the whole home and remember what is in it."""
        return json.dumps(asdict(await _carry_out(robot.start_explore)))

    @tool()
    async def stop() -> str:
        """Stop the robot at once, and end its goal."""
        await _ask(robot.stop)
        return "stopped"

    @tool(annotations=_READS)
    async def camera() -> Image:
        """What the robot's camera sees now, with the things that it has detected marked."""
        return Image(data=encode_jpeg(await _ask(robot.camera)), format="jpeg")

    return server


async def _ask(call: Callable[[], T]) -> T:
    try:
        return await asyncio.to_thread(call)
    except (InputError, SetupError) as error:
        raise ToolError(str(error)) from None


async def _carry_out(start: Callable[[], RunningGoal[T]]) -> T:
    """The goal's result. If the model gives the call up, the robot stops."""
    starting = asyncio.ensure_future(_ask(start))
    try:
        return await asyncio.shield(asyncio.wrap_future((await asyncio.shield(starting)).future))
    except SetupError as error:
        raise ToolError(str(error)) from None
    except asyncio.CancelledError:
        starting.add_done_callback(lambda started: None if started.exception() else started.result().cancel())
        raise

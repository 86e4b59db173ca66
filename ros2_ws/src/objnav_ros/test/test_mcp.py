"""`objnav mcp`, driven by the MCP SDK's own client."""

import asyncio
import json
import os
import sys

import pytest
from graph import WASHER
from mcp import ClientSession, StdioServerParameters
from mcp.client.stdio import stdio_client


@pytest.mark.slow
def test_a_language_model_finds_asks_looks_and_stops(start_verified, robot):
    start_verified()

    async def converse(session):
        async def call(name, **arguments):
            return (await session.call_tool(name, arguments)).content

        async def until(condition):
            while not condition():
                await asyncio.sleep(0.05)

        names = {tool.name for tool in (await session.list_tools()).tools}
        assert names == {"find", "where", "objects", "go", "explore", "stop", "camera"}
        answer, picture = await call("find", text="the washing machine")
        found = json.loads(answer.text)
        assert found["code"] == "found" and picture.type == "image"
        assert WASHER.distance(*robot.body.pose.position) <= 1.0
        assert json.loads((await call("where", text="washing machine"))[0].text)[0]["id"] == found["object_id"]
        assert found["object_id"] in [each["id"] for each in json.loads((await call("objects"))[0].text)]
        assert (await call("camera"))[0].type == "image"
        assert json.loads((await call("go", target="attic"))[0].text)["code"] == "refused"
        assert "must name something" in (await call("where", text=" "))[0].text
        exploring = asyncio.ensure_future(call("explore"))
        await until(lambda: any(robot.velocity))
        await call("stop")
        assert json.loads((await exploring)[0].text)["code"] == "cancelled"

    async def connect():
        server = StdioServerParameters(command=sys.executable, args=["-m", "objnav", "mcp"], env=dict(os.environ))
        async with stdio_client(server, sys.__stderr__) as streams, ClientSession(*streams) as session:
            await session.initialize()
            await asyncio.wait_for(converse(session), 200)

    asyncio.run(connect())

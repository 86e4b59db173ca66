"""The page, in Debian's Chromium, and its guard."""

import http.client
import json
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import pytest
from graph import WASHER
from playwright.sync_api import expect, sync_playwright

from objnav_ros.web.guard import MOST_BYTES, MOST_COMMANDS

pytestmark = pytest.mark.slow
expect.set_options(timeout=90_000)


@contextmanager
def serving(*command):
    """Runs a command that serves the page, and gives the process and the page's address."""
    with subprocess.Popen(
        [sys.executable, "-m", "objnav", *command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            yield process, next(line.split()[1] for line in process.stdout if line.startswith("open http"))
        finally:
            process.terminate()
            process.communicate(timeout=40)


@pytest.fixture
def server(context):
    with serving("web", "--port", "0", "--allow-host", "robot.example") as server:
        yield server


@pytest.fixture
def page():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 390, "height": 800})
        errors = []
        page.on("pageerror", errors.append)
        yield page
    assert not errors


def request(address, path, body=None, **headers):
    """The status and the text of the answer. A body makes it a POST."""
    url = urlsplit(address)
    with closing(http.client.HTTPConnection(url.netloc, timeout=30)) as connection:
        text = None if body is None else body if isinstance(body, str) else json.dumps(body)
        headers = {"Content-Type": "application/json"} | {name.replace("_", "-"): v for name, v in headers.items()}
        connection.request(
            "GET" if body is None else "POST", path if path.startswith("/") else url.path + path, text, headers
        )
        response = connection.getresponse()
        return response.status, response.read().decode()


def find(page, phrase):
    expect(page.get_by_text("Connected", exact=True)).to_be_visible()
    page.get_by_label("What should it find?").fill(phrase)
    page.keyboard.press("Enter")


def test_a_search_goes_from_typing_to_its_result_through_a_reload(start_verified, server, page, robot):
    start_verified()
    page.goto(server[1])
    find(page, "the washing machine")
    expect(page.get_by_role("heading", name="Find the washing machine")).to_be_visible()
    page.get_by_role("button", name="Pause").click()
    page.reload()
    expect(page.get_by_role("heading", name="Paused: find the washing machine")).to_be_visible()
    page.get_by_role("button", name="Resume").click()
    expect(page.get_by_role("heading", name="Found the washing machine")).to_be_visible()
    assert WASHER.distance(*robot.body.pose.position) <= 1.0
    expect(page.get_by_text(re.compile(r"Confidence \d+%"))).to_be_visible()
    for name in ("best view", "What the robot sees"):
        expect(page.get_by_role("img", name=name)).not_to_have_js_property("naturalWidth", 0)

    page.get_by_role("textbox", name="Name of the").first.fill("<b>den</b>")
    page.keyboard.press("Enter")
    expect(page.locator("#map").get_by_text("den")).to_be_attached()
    assert not page.locator("b").count()

    page.get_by_role("searchbox").fill("piano")
    page.keyboard.press("Enter")
    expect(page.get_by_text("It knows nothing like that")).to_be_visible()
    page.get_by_role("searchbox").fill("")
    page.get_by_role("button", name="Go to the washing machine").click()
    expect(page.get_by_role("heading", name="Done: go to")).to_be_visible()
    expect(page.get_by_role("button", name="Stop")).to_be_in_viewport()


def test_stop_stops_a_move_and_a_stack_that_goes_and_comes_is_shown(start, server, page, robot, user):
    stack = start(motion__angular_speed=0.02)
    robot.real_time = True
    page.goto(server[1])
    expect(page.get_by_role("img", name="What the robot sees")).to_be_visible()
    find(page, "a piano")
    expect(page.get_by_role("alert")).to_contain_text("piano")
    find(page, "bed")
    user.until(lambda: any(robot.velocity))
    page.get_by_role("button", name="Stop").click()
    user.until(lambda: not any(robot.velocity))
    expect(page.get_by_role("heading", name="Stopped: find the bed")).to_be_visible()

    robot.has_camera = False
    expect(page.get_by_role("region", name="What is wrong")).to_contain_text("Perception")
    expect(page.locator("#camera-panel")).to_contain_text("s old")
    robot.has_camera = True
    stack.__exit__(None, None, None)
    expect(page.get_by_role("alert")).to_contain_text("objnav up")
    start()
    expect(page.get_by_role("heading", name="Ready")).to_be_visible()
    page.get_by_role("button", name="Explore the home").click()
    user.until(lambda: any(robot.velocity))

    server[0].terminate()
    expect(page.get_by_role("alert")).to_contain_text("connection is lost")
    user.until(lambda: not any(robot.velocity) and time.monotonic() > robot.last_driven + 1)


def test_a_stop_that_is_pressed_or_typed_is_sent_until_it_arrives_and_nothing_else_is(start, server, page, robot, user):
    start(motion__angular_speed=0.02)
    robot.real_time = True
    page.goto(server[1])
    alert, stopped = page.get_by_role("alert"), page.get_by_role("heading", name="Stopped: find the bed")

    def lose_commands(lose):
        page.route("**/api/**", lambda route: lose(route) if route.request.method == "POST" else route.continue_())

    find(page, "bed")
    expect(page.get_by_role("heading", name="Find the bed")).to_be_visible()
    user.until(lambda: any(robot.velocity))
    lose_commands(lambda route: route.abort())
    page.get_by_role("button", name="Stop").click()
    expect(alert).to_contain_text("Stop has not reached the robot")
    page.reload()
    expect(page.get_by_role("heading", name="Find the bed")).to_be_visible()
    expect(alert).to_contain_text("Stop has not reached the robot")
    page.unroute("**/api/**")
    expect(stopped).to_be_visible()
    expect(alert).to_be_hidden()
    user.until(lambda: not any(robot.velocity))

    lose_commands(lambda route: route.abort())
    find(page, "chair")
    expect(alert).to_contain_text("“chair” has not reached the robot")
    page.unroute("**/api/**")
    expect(alert).to_contain_text("send it again")
    expect(stopped).to_be_visible()

    find(page, "bed")
    page.get_by_role("button", name="Pause").click()
    expect(page.get_by_role("heading", name="Paused")).to_be_visible()
    lose_commands(lambda route: route.fulfill(status=502, body="no gateway"))
    find(page, "Please stop!")
    expect(alert).to_contain_text("“Please stop!” has not reached the robot")
    page.unroute("**/api/**")
    expect(stopped).to_be_visible()


def test_only_the_page_itself_commands_the_robot_and_no_one_looking_costs_nothing(start, server, robot, user):
    start()
    address, goal = server[1], {"text": "bed"}
    assert urlsplit(address).hostname == "127.0.0.1"
    for path, headers in (
        ("/api/find", {}),
        ("/wrong/api/find", {}),
        ("api/find", {"Origin": "http://elsewhere.example"}),
        ("api/find", {"Origin": "http://127.0.0.1:1"}),
        ("api/find", {"Origin": "null"}),
        ("api/find", {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}),
    ):
        assert request(address, path, goal, **headers)[0] == 403
    assert request(address, "/")[0] == request(address, "/camera.jpg")[0] == 403
    assert request(address, "", Host="robot.example", Origin="https://robot.example")[0] == 200
    assert request(address, "api/find", goal, Content_Type="text/plain")[0] == 415
    assert request(address, "api/find", {"text": "a" * MOST_BYTES})[0] == 413
    for body in ("{", [], {"text": 3}, {"text": "a" * 201}):
        assert request(address, "api/find", body)[0] == 400
    assert 429 in [request(address, "api/find", {})[0] for _ in range(10 * MOST_COMMANDS)]
    user.until(lambda: request(address, "api/stop", {})[0] == 200)
    assert not robot.last_driven

    def watchers():
        return user.node.count_subscribers("perception/overlay")

    assert not watchers() and request(address, "api/state")[0] == 200
    user.until(watchers)
    user.until(lambda: not watchers())


@pytest.mark.alone
def test_the_live_demo_finds_what_is_typed_with_the_real_models(page):
    with serving("demo", "--live", "0", "--home", "studio", "--seed", "17") as (_, address):
        page.goto(address)
        find(page, "find the bed")
        expect(page.get_by_role("heading", name="Found the")).to_be_visible(timeout=240_000)
        expect(page.get_by_role("button", name="Go to the bed").first).to_be_visible()


@pytest.mark.skipif(signal.getsignal(signal.SIGHUP) is signal.SIG_IGN, reason="the tests run under nohup")
def test_closing_the_terminal_ends_the_server_in_order_so_that_its_goal_is_cancelled(server):
    process, _ = server
    process.send_signal(signal.SIGHUP)
    assert process.wait(40) == 0

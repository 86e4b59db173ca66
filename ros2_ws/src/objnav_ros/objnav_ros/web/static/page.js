// Wires the page up. Whatever the robot or a user has named is set as text, and never as markup.

import { drawMap, showGrid } from "./map.js";
import { showObjects, showRooms } from "./memory.js";
import { Refusal, read, repeat, send } from "./requests.js";
import { Stops } from "./stops.js";
import { capitalised, describe } from "./words.js";

const STATE_PERIOD = 200; // ms
const KNOWN_PERIOD = 2000; // ms
const KNOWN_TIMEOUT = 60000; // ms
const STALE = 5; // s after which a picture is marked as old
const MOVING = ["find", "go", "explore", "resume"];
const NOT_DELIVERED = "the command did not reach the robot";
const LINKS = { up: "Connected", unknown: "Connecting", down: "No robot", lost: "Connection lost" };
const ALERTS = {
  down: "The robot's software is not running. Start it with “objnav up”.",
  lost: "The connection is lost, so no command can reach the robot until it is back.",
};

const part = (id) => document.getElementById(id);
const loaded = new Map();
const stops = new Stops();
let state = { stack: "unknown", problems: [] };
let stateTime = performance.now();
let known = { objects: [], rooms: [] };
let matches = null; // the answer to a search among the objects
let failure = ""; // why the last command has failed
let lossReason = "";
let stopCount = 0;

/** Leaves unchanged text alone, since a screen reader would read it out again. */
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

async function command(name, body) {
  failure = "";
  try {
    // A Stop that arrives late would end whatever has been started since.
    if (stops.arePending && MOVING.includes(name)) throw new Refusal("nothing starts until Stop has arrived");
    return await send(name, body);
  } catch (error) {
    failure = error instanceof Refusal ? error.message : NOT_DELIVERED;
  } finally {
    show();
  }
}

function stop() {
  [failure, stopCount] = ["", stopCount + 1];
  stops.deliver();
}

/** Sends a typed text as that command, unless it says to stop. One that was delayed or overtaken starts nothing. */
async function typed(name, text) {
  const stopsBefore = stopCount;
  const { isStop, isPrompt } = await stops.deliver(text);
  if (isStop) stopCount += 1;
  if (stopCount === stopsBefore && isPrompt) return command(name, { text });
  failure = stopCount === stopsBefore ? `${NOT_DELIVERED}; send it again` : "";
}

/** Loads a picture before it is shown, so that nothing flickers, and one at a time. */
function load(name, version, showPicture) {
  if (loaded.get(name) === version || loaded.get(name) === "loading") return;
  loaded.set(name, "loading");
  const picture = new Image();
  picture.onerror = () => loaded.delete(name);
  picture.onload = () => {
    loaded.set(name, version);
    showPicture(picture);
  };
  picture.src = `${name}?${version}`;
}

function showAge(panel, received) {
  const age = received && received.age + (performance.now() - stateTime) / 1000;
  const isStale = received && (age > STALE || state.stack === "down" || state.stack === "lost");
  panel.classList.toggle("stale", Boolean(isStale));
  write(panel.querySelector(".age"), isStale ? `${Math.round(age)} s old` : received ? "" : "nothing yet");
}

function showActivity() {
  const activity = state.stack === "up" ? state.activity?.value : undefined;
  const words = state.stack === "up" ? describe(activity) : { headline: LINKS[state.stack], mood: "" };
  for (const name of ["headline", "doing", "why"]) write(part(name), words[name] ?? "");
  part("activity").className = words.mood;
  part("pause").disabled = !activity?.is_busy;
  write(part("pause"), activity?.is_paused ? "Resume" : "Pause");
  part("proof").hidden = !activity?.has_picture;
  part("proof").alt = `The robot's best view of it: ${words.headline}`;
  const address = `result.jpg?${state.activity?.version}`;
  if (activity?.has_picture && part("proof").getAttribute("src") !== address) part("proof").src = address;
}

function showProblems() {
  const lines = state.stack === "up" ? state.problems.map(({ node, message }) => `${capitalised(node)}: ${message}`) : [];
  part("trouble").hidden = !lines.length;
  if (lines.join("") === part("problems").textContent) return;
  part("problems").replaceChildren(...lines.map((textContent) => Object.assign(document.createElement("li"), { textContent })));
}

function show() {
  const alert = (state.stack === "lost" && lossReason) || ALERTS[state.stack] || failure || state.notice || "";
  write(part("alert"), `${stops.warning} ${capitalised(alert)}`.trim());
  part("alert").hidden = !part("alert").textContent;
  write(part("link"), LINKS[state.stack]);
  part("link").className = state.stack;
  showActivity();
  showProblems();
  showAge(part("camera-panel"), state.camera);
  showAge(part("map-panel"), state.map);
  const { camera, map, path } = state;
  if (map) drawMap(map.value, path?.value ?? [], known);
  if (state.stack === "lost") return;
  if (map) load("map.png", map.version, (picture) => showGrid(picture.src, map.value));
  if (camera) {
    load("camera.jpg", camera.version, (picture) => Object.assign(part("camera"), { src: picture.src, hidden: false }));
  }
}

function showKnown() {
  const objects = matches ?? [...known.objects].sort((one, other) => one.id - other.id);
  const none = matches ? "It knows nothing like that. Try Find." : "None yet. They appear as it looks around.";
  write(part("count"), objects.length ? `${objects.length} ${matches ? "found" : "known"}. Choose one to go there.` : none);
  showObjects(objects, command);
  showRooms(known.rooms, command);
}

function onSubmit(id, action) {
  part(id).onsubmit = (event) => {
    event.preventDefault();
    action();
  };
}

onSubmit("find", () => {
  const text = part("phrase").value.trim();
  if (text) typed("find", text);
});
onSubmit("where", async () => {
  const text = part("question").value.trim();
  write(part("count"), "Searching");
  matches = (text && (await typed("where", text))) || null;
  showKnown();
});
part("question").oninput = () => {
  if (part("question").value) return;
  matches = null;
  showKnown();
};
part("explore").onclick = () => command("explore");
part("start").onclick = () => command("go", { target: "start" });
part("pause").onclick = () => command(state.activity.value.is_paused ? "resume" : "pause");
part("stop").onclick = stop;
addEventListener("keydown", (event) => event.key === "Escape" && stop());

showKnown();
repeat(STATE_PERIOD, async () => {
  try {
    const newest = await read("state");
    if (newest.stack !== state.stack) failure = "";
    [state, stateTime] = [newest, performance.now()];
  } catch (error) {
    state.stack = "lost";
    lossReason = error instanceof Refusal ? error.message : "";
  }
  show();
});
repeat(KNOWN_PERIOD, async () => {
  if (state.stack === "down" || state.stack === "lost") return;
  known = await read("known", KNOWN_TIMEOUT).catch(() => known);
  showKnown();
});

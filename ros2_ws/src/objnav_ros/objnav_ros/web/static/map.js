// Draws the map. The grid, the path and the frontiers are in metres, and whatever has a fixed size is in pixels.

const LEAST_SPAN = 7; // m
const MARGIN = 0.5; // m
const LINE = 14; // px, the height of a label
const SCALES = [1, 2, 5, 10, 20, 50]; // m

const part = (id) => document.getElementById(id);
const degrees = (angle) => (angle * 180) / Math.PI;

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function add(tag, attributes) {
  return part("marks").appendChild(set(document.createElementNS(part("map").namespaceURI, tag), attributes));
}

/** Shows a picture of the grid that has been loaded, at the place that `layout` gives. */
export function showGrid(address, layout) {
  const [x, y, width, height] = layout.grid;
  const transform = `translate(${layout.origin[0]} ${layout.origin[1]}) rotate(${degrees(layout.origin[2])})`;
  set(part("grid"), { href: address, x, y, width, height, transform });
}

export function drawMap(layout, path, known) {
  const { width, height } = part("map").getBoundingClientRect();
  const [left, bottom, right, top] = layout.bounds;
  const span = (low, high) => Math.max(high - low + 2 * MARGIN, LEAST_SPAN);
  const scale = Math.min(width / span(left, right), height / span(bottom, top));
  const shift = [width / 2 - (scale * (left + right)) / 2, height / 2 + (scale * (bottom + top)) / 2];
  const pixel = ([x, y]) => [shift[0] + scale * x, shift[1] - scale * y];

  set(part("world"), { transform: `translate(${shift}) scale(${scale} ${-scale})` });
  set(part("frontiers"), { d: layout.frontiers.flat().map((point) => `M${point}h0.001`).join("") });
  set(part("path"), { points: path.join(" ") });
  const transform = `translate(${pixel(layout.robot)}) rotate(${-degrees(layout.robot[2])})`;
  set(part("robot"), { transform, visibility: "visible" });

  const metres = SCALES.find((length) => length * scale >= 40) ?? 100;
  set(part("scale"), { transform: `translate(12 ${height - 12})` });
  set(part("scale").firstChild, { d: `M0 -4V0H${metres * scale}V-4` });
  part("scale").lastChild.textContent = `${metres} m`;
  drawMarks(known, pixel, width);
}

/** Rooms' names, and a dot for each object. A label is left out if it has no free place. */
function drawMarks(known, pixel, width) {
  part("marks").replaceChildren();
  const taken = [];
  const label = (text, attributes, places) => {
    const element = add("text", attributes);
    element.textContent = text;
    const length = element.getComputedTextLength() + 4;
    const overlaps = ([x, y]) => taken.some(([a, b, l]) => x < a + l && a < x + length && Math.abs(y - b) < LINE);
    const free = places(length).find((place) => place[0] >= 0 && place[0] + length <= width && !overlaps(place));
    if (!free) return element.remove();
    taken.push([...free, length]);
    set(element, { x: free[0], y: free[1] });
  };
  const dots = known.objects.map((found) => pixel([found.x, found.y]));
  for (const [cx, cy] of dots) add("circle", { cx, cy, r: 4 });
  for (const room of known.rooms) {
    const [x, y] = pixel(room.position);
    label(room.name, { class: "room" }, (length) => [0, -LINE, LINE].map((up) => [x - length / 2, y + up]));
  }
  dots.forEach(([x, y], index) => {
    const round = (length) => [[x + 7, y + 4], [x - length - 3, y + 4], [x - length / 2, y - 8], [x - length / 2, y + 17]];
    label(known.objects[index].label, {}, round);
  });
}

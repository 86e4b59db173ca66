// The lists of objects and rooms. Rows are kept from one update to the next, so that the focus and typing stay.

import { capitalised, percent } from "./words.js";

function update(list, items, keyOf, template, fill) {
  const rows = new Map([...list.children].map((row) => [row.dataset.key, row]));
  const wanted = new Set(items.map(keyOf));
  for (const [key, row] of rows) if (!wanted.has(key)) row.remove();
  items.forEach((item, index) => {
    const old = rows.get(keyOf(item));
    const row = old ?? document.getElementById(template).content.firstElementChild.cloneNode(true);
    row.dataset.key = keyOf(item);
    fill(row, item, !old);
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
  });
}

export function showObjects(objects, command) {
  update(document.getElementById("objects"), objects, (found) => String(found.id), "object", (row, found) => {
    const [button, picture] = [row.querySelector("button"), row.querySelector("img")];
    const details = [found.room, percent(found.confidence)].filter(Boolean).join(", ");
    if (found.picture && picture.getAttribute("src") !== found.picture) picture.src = found.picture;
    picture.hidden = !found.picture;
    row.querySelector("strong").textContent = capitalised(found.label);
    row.querySelector("span").textContent = details;
    button.setAttribute("aria-label", `Go to the ${found.label}, ${details}`);
    button.onclick = () => command("go", { target: String(found.id) });
  });
}

export function showRooms(rooms, command) {
  update(document.getElementById("rooms"), rooms, (room) => room.name, "room", (row, room, isNew) => {
    if (!isNew) return;
    const [name, rename, go] = row.querySelector("form").elements;
    name.value = room.name;
    name.setAttribute("aria-label", `Name of the ${room.name}`);
    rename.setAttribute("aria-label", `Rename the ${room.name}`);
    go.setAttribute("aria-label", `Go to the ${room.name}`);
    go.onclick = () => command("go", { target: room.name });
    name.form.onsubmit = (event) => {
      event.preventDefault();
      command("name_room", { room: room.name, name: name.value });
    };
  });
}

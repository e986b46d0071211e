// The notebook's serial numbers. Choosing one writes nothing, and the page says which are unwritten.

import { $, all, fill, html } from "./dom.js";

const drafts = new Map();

export const unwritten = () => all("#placements .unwritten").map((form) => form.dataset.station);
export const dropDrafts = () => drafts.clear();

export function drawPlacements(day, path, write) {
  const own = day.map.stations.filter((station) => station.own).map(({ name, model, noted }) => ({ name, model, noted }));
  fill($("placements"), [path, own], () => own.map((station) => placement(station, day.units, write)));
}

function placement({ name, model, noted }, units, write) {
  const chosen = () => Number(list.value) || null;
  const mark = () => {
    const differs = chosen() !== noted;
    if (differs) drafts.set(name, chosen());
    else drafts.delete(name);
    form.classList.toggle("unwritten", differs);
    state.textContent = differs ? "not written" : noted ? "✓ written" : "";
  };
  const submit = (event) => {
    event.preventDefault();
    write({ do: "record", station: name, serial: chosen() });
  };
  const shown = drafts.has(name) ? drafts.get(name) : noted;
  const list = html("select", { id: `noted-${name}`, "aria-label": `Serial number at ${name}`, oninput: mark },
    html("option", { value: "" }, "–"),
    units.filter((u) => u.model === model).map((u) => html("option", { selected: u.serial === shown }, u.serial)));
  const state = html("small");
  const form = html("form", { class: "inline", "data-station": name, onsubmit: submit },
    html("label", {}, name, list), html("button", { id: `write-${name}`, "aria-label": `Write at ${name}` }, "Write"), state);
  mark();
  return form;
}

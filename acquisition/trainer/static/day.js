// The field day: every control sends one action, and the answer redraws the page.

import { call } from "./api.js";
import { drawDials, drawFile, drawLamps, drawPlate, drawScope } from "./bench.js";
import { $, all, clock, entryText, exact, fill, html, journal, minute, paragraphs, say, show, table } from "./dom.js";
import { drawMap } from "./map.js";

const SPEED = 60; // seconds of the day in one of ours, while the clock runs
const WHERE = { truck: "in the truck", here: "planted here", line: "out on the line" };
const ANYWHERE = ["plant", "status", "sync", "calibrate", "program", "compare", "upload", "erase",
  "button", "fresh_battery", "pull_battery", "connect_battery"];

let path, day, serial, onFinish, ticker;
let queue = Promise.resolve();
let waiting = 0;

const unit = () => day.units.find((u) => u.serial === serial);
const lastCall = () => day.journal.findLast((entry) => entry.actor === "Radio");

export function openDay(address, state, finished) {
  [path, day, onFinish] = [address, state, finished];
  serial = (day.units.find((u) => u.where === "here") ?? day.units[0]).serial;
  for (const id of ["times", "bearing", "note-text"]) $(id).value = "";
  show("day", day.drill.title, day.trainee);
  draw();
  $("briefing-title").textContent = day.drill.title;
  $("briefing-text").replaceChildren(...paragraphs(day.drill.briefing));
  if (!day.journal.some((entry) => entry.actor === "You")) $("briefing").showModal();
}

export function closeDay() {
  path = null;
  run(false);
  for (const dialog of all("dialog")) dialog.close();
}

/** Actions go one at a time, in the order in which they were asked for. */
function act(action) {
  const asked = path;
  document.body.setAttribute("aria-busy", ++waiting > 0);
  queue = queue
    .then(() => call(`${asked}/actions`, action))
    .then((answer) => asked === path && receive(answer))
    .catch((error) => {
      run(false);
      say(error.message, false);
    })
    .finally(() => document.body.setAttribute("aria-busy", --waiting > 0));
}

function receive(answer) {
  const [heard, place] = [lastCall()?.time, day.place];
  day = answer;
  if (day.finished) return onFinish();
  if (day.place !== place) serial = day.units.find((u) => u.where === "here")?.serial ?? serial;
  if (day.outcome) say(entryText(day.outcome), day.outcome.ok);
  if (lastCall()?.time !== heard) {
    run(false);
    if (!day.outcome) say(lastCall().text);
  }
  draw();
}

function run(running) {
  clearInterval(ticker);
  const tick = () => waiting || document.hidden || act({ do: "wait", duration_s: SPEED });
  ticker = running ? setInterval(tick, 1000) : null;
  $("run").textContent = running ? "Pause clock" : "Run clock";
}

function skip() {
  const events = [...day.sheet.map((row) => row.time + 120), day.pickup];
  const next = events.find((time) => time > day.now);
  if (next) act({ do: "wait", duration_s: Math.min(next - day.now, 86400) });
  else say("Nothing more is planned. Bring the data home, and finish the day.", false);
}

function draw() {
  const { drill, now, place, map } = day;
  $("utc").textContent = `${clock(now)} UTC`;
  $("local").textContent = `${minute(now + drill.utc_offset_s)} local · ${day.celsius} °C`.replace("-", "−");
  $("whereabouts").textContent = `You are at ${place ?? "the base"}`;
  fill($("map"), { map, place }, (data) => drawMap(data, (station) => act({ do: "drive", station })));
  fill($("sheet"), [drill, day.sheet, day.pickup], drawSheet);
  fill($("radio"), lastCall()?.text ?? "The radio is quiet.", (text) => text);
  $("hold").setAttribute("aria-disabled", !day.can_hold);
  fill($("units"), [day.units.map((u) => [u.serial, u.model, u.where]), serial], () => day.units.map(drawTab));
  fill($("placements"), [path, map.stations.filter((s) => s.own)], ([, own]) => own.map(drawPlacement));
  fill($("journal"), day.journal, (entries) => journal(entries.toReversed()));
  drawUnit(unit());
  drawGuide(day.guide);
}

function drawSheet([drill, sheet, pickup]) {
  const offset = drill.sheet === "local" ? drill.utc_offset_s : 0;
  const zone = `UTC${offset < 0 ? "−" : "+"}${Math.abs(offset) / 3600}`;
  const rows = [...sheet, { name: "Pick-up", time: pickup }];
  const declination = `${Math.abs(drill.declination_deg)}° ${drill.declination_deg < 0 ? "west" : "east"}`;
  return [
    html("div", { class: "scroll" },
      table(["", ...rows.map((row) => row.name)],
        [[offset ? "Local" : "UTC", ...rows.map((row) => exact(row.time + offset))]])),
    html("p", { class: "muted" }, offset !== 0 && `Local time is ${zone}. `, `Magnetic declination ${declination}.`),
  ];
}

function choose(chosen) {
  serial = chosen;
  draw();
}

const drawTab = (u) =>
  html("button", { id: `unit-${u.serial}`, "aria-pressed": u.serial === serial, onclick: () => choose(u.serial) },
    html("b", {}, `${u.model} ${u.serial}`), " ", html("span", {}, WHERE[u.where]));

function drawPlacement({ name, model, noted }) {
  const record = ({ target }) => act({ do: "record", station: name, serial: Number(target.value) || null });
  const option = (u) => html("option", { selected: u.serial === noted }, u.serial);
  return html("label", {}, name,
    html("select", { id: `noted-${name}`, "aria-label": `Serial number at ${name}`, onchange: record },
      html("option", { value: "" }, "–"), day.units.filter((u) => u.model === model).map(option)));
}

function drawUnit({ model, components, where, panel, geophone, file }) {
  const arrow = components !== "Z";
  $("recorder-place").textContent = WHERE[where];
  $("case").classList.toggle("away", !panel);
  fill($("plate"), { model, serial }, drawPlate);
  fill($("lamps"), panel && panel.leds, drawLamps);
  drawSocket($("geophone-socket"), panel?.plugged, ["plug", "out: plug in"], ["unplug", "in: unplug"]);
  drawSocket($("battery-socket"), panel?.powered, ["connect_battery", "dead: connect"], ["pull_battery", "live: pull"]);
  fill($("file"), { file, locked: day.locked }, drawFile);
  fill($("dials"), { geophone, arrow }, drawDials);
  fill($("scope"), { stomp: geophone?.stomp, components }, drawScope);
  $("ground").dataset.job = where === "truck" ? "plant" : "lift";
  $("ground").textContent = where === "truck" ? "Plant" : "Lift";
  // A control that cannot work stays in reach of the keyboard, and the server says why not.
  for (const button of all("[data-job]")) {
    const { job } = button.dataset;
    const able = (ANYWHERE.includes(job) ? panel : geophone) && (job !== "orient" || arrow);
    button.setAttribute("aria-disabled", !able || (job === "plant" && !day.place));
  }
}

function drawSocket(socket, connected, ...states) {
  const [job, label] = states[Number(Boolean(connected))];
  socket.dataset.job = job;
  socket.classList.toggle("connected", Boolean(connected));
  socket.querySelector("span").textContent = connected === undefined ? "?" : label;
}

function drawGuide(guide) {
  $("guide").hidden = !guide;
  for (const node of all(".next")) node.classList.remove("next");
  if (!guide) return;
  const other = guide.action.serial && guide.action.serial !== serial && guide.action.do !== "record";
  const advice = other ? `Choose unit ${guide.action.serial}.` : guide.advice;
  const fresh = fill($("guide"), [advice, other ? guide.advice : guide.why], ([what, why]) =>
    [html("em", {}, "Next"), html("strong", {}, what), html("span", {}, why)]);
  const next = other ? $(`unit-${guide.action.serial}`) : control(guide.action);
  next?.classList.add("next");
  if (fresh) next?.scrollIntoView({ block: "nearest" });
}

function control(action) {
  const ids = { drive: `station-${action.station}`, record: `noted-${action.station}`, wait: "skip", finish: "finish" };
  return $(ids[action.do]) ?? document.querySelector(`[data-job=${action.do}], [data-do=${action.do}]`);
}

function program() {
  const words = $("times").value.replace(/utc|z/gi, " ").split(/[\s,;]+/).filter(Boolean);
  const times = words.map((word) => word.match(/^([01]?\d|2[0-3])[:.h]?([0-5]\d)(:[0-5]\d)?$/));
  if (!times.length || times.includes(null)) {
    $("times").focus();
    return say("Type the time of each shot on a 24-hour clock, as in 21:00, 21:15.", false);
  }
  act({ do: "program", serial, times: times.map(([, h, m, s]) => `${h.padStart(2, "0")}:${m}${s ?? ""}`) });
}

function orient() {
  const compass = Number($("bearing").value.replace("°", "").replace(",", ".").trim() || NaN);
  if (Math.abs(compass) <= 360) return act({ do: "orient", serial, compass_deg: compass });
  $("bearing").focus();
  say("Type the compass bearing for the arrow, from 0 to 360.", false);
}

function note() {
  if ($("note-text").value.trim()) act({ do: "note", text: $("note-text").value });
  $("note-text").value = "";
}

for (const [id, submit] of Object.entries({ program, orient, note })) {
  $(id).addEventListener("submit", (event) => {
    event.preventDefault();
    submit();
  });
}
document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (!button || button.form) return;
  const { job, wait, do: chore } = button.dataset;
  if (job) act({ do: job, serial });
  if (wait) act({ do: "wait", duration_s: Number(wait) });
  if (chore) act({ do: chore });
});
$("run").addEventListener("click", () => run(!ticker));
$("skip").addEventListener("click", skip);
$("show-briefing").addEventListener("click", () => $("briefing").showModal());
$("finish").addEventListener("click", () => {
  run(false);
  $("confirm").showModal();
});
$("really-finish").addEventListener("click", () => {
  say("Merging the data…");
  act({ do: "finish" });
});

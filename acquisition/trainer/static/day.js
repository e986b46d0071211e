// The field day: every control sends one action, and the answer redraws the page.

import { call } from "./api.js";
import { drawDials, drawFile, drawLamps, drawPlate, drawScope } from "./bench.js";
import { $, all, clock, complain, entryText, exact, fill, html, journal, minute, paragraphs, say, show, table } from "./dom.js";
import { drawGuide } from "./guide.js";
import { drawMap } from "./map.js";
import { drawPlacements, dropDrafts, unwritten } from "./notebook.js";
import { chooseMoment, mayFinish, mayWait } from "./questions.js";
import { readBearing, readTimes } from "./typed.js";

const SPEED = 60; // seconds of the day in one of ours, while the clock runs
const WHERE = { truck: "in the truck", here: "planted here", line: "out on the line" };
const ANYWHERE = ["plant", "status", "sync", "calibrate", "program", "compare", "upload", "erase", "start", "stop",
  "button", "fresh_battery", "pull_battery", "connect_battery"];

let path, day, serial, onFinish, ticker;
let queue = Promise.resolve();
const pending = new Set();

const unit = () => day.units.find((u) => u.serial === serial);
const lastCall = () => day.journal.findLast((entry) => entry.actor === "Radio");

export function openDay(address, state, finished) {
  [path, day, onFinish] = [address, state, finished];
  serial = (day.units.find((u) => u.where === "here") ?? day.units[0]).serial;
  for (const id of ["times", "bearing", "note-text"]) $(id).value = "";
  dropDrafts();
  show("day", day.drill.title, day.trainee);
  draw();
  $("briefing-title").textContent = day.drill.title;
  $("briefing-text").replaceChildren(...paragraphs(day.drill.briefing));
  if (!day.journal.some((entry) => entry.actor === "You")) $("briefing").showModal();
}

export function closeDay() {
  path = null;
  run(false);
}

/**
 * Actions go one at a time, in the order in which they were asked for, and each says whether it was
 * saved. One that is asked for again before its answer is done once, and no wait outruns a call.
 */
function act(action) {
  const [asked, key, heard] = [path, JSON.stringify(action), lastCall()?.text];
  if (pending.has(key)) return Promise.resolve(false);
  const send = async () => {
    if (action.do === "wait" && lastCall()?.text !== heard) return false;
    const answer = await call(`${asked}/actions`, action);
    if (asked === path) receive(answer);
    return true;
  };
  const fail = (error) => {
    run(false);
    complain(error);
    return false;
  };
  pending.add(key);
  document.body.setAttribute("aria-busy", true);
  queue = queue.then(send).catch(fail).finally(() => {
    pending.delete(key);
    document.body.setAttribute("aria-busy", pending.size > 0);
  });
  return queue;
}

function receive(answer) {
  const { place } = day;
  const { outcome, calls } = (day = answer);
  if (day.finished) return onFinish();
  if (day.place !== place) serial = day.units.find((u) => u.where === "here")?.serial ?? serial;
  if (calls.length) run(false);
  if (outcome || !ticker) say(outcome && entryText(outcome), outcome?.ok, calls);
  draw();
}

function run(running) {
  clearInterval(ticker);
  const tick = () => pending.size || document.hidden || act({ do: "wait", duration_s: SPEED });
  ticker = running ? setInterval(tick, 1000) : null;
  $("run").textContent = running ? "Pause clock" : "Run clock";
}

async function wait(seconds) {
  run(false);
  if (await mayWait(day, seconds)) act({ do: "wait", duration_s: seconds });
}

async function goBack() {
  run(false);
  await queue;
  const keep = await chooseMoment(await call(`${path}/moments`));
  if (keep) act({ do: "rewind", keep: Number(keep) });
}

async function finish() {
  run(false);
  if (!(await mayFinish(unwritten()))) return;
  say("Merging the data…");
  act({ do: "finish" });
}

function skip() {
  const events = [...day.sheet.map((row) => row.time + 120), day.pickup];
  const next = events.find((time) => time > day.now);
  if (next) wait(Math.min(next - day.now, 86400));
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
  drawPlacements(day, path, act);
  fill($("journal"), day.journal, (entries) => journal(entries.toReversed()));
  drawUnit(unit());
  drawGuide(day.guide, serial);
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

function drawUnit({ model, components, node, unsuited, where, panel, geophone, file }) {
  const arrow = components !== "Z";
  $("recorder-place").textContent = WHERE[where];
  $("case").classList.toggle("away", !panel);
  fill($("plate"), { model, serial }, drawPlate);
  fill($("lamps"), { lamps: panel?.lamps, node }, drawLamps);
  drawSocket($("geophone-socket"), panel?.plugged, ["plug", "out: plug in"], ["unplug", "in: unplug"]);
  drawSocket($("battery-socket"), panel?.powered, ["connect_battery", "dead: connect"], ["pull_battery", "live: pull"]);
  fill($("file"), { file, locked: day.locked, node }, drawFile);
  fill($("dials"), { geophone, arrow, node }, drawDials);
  fill($("scope"), { stomp: geophone?.stomp, components }, drawScope);
  $("ground").dataset.job = where === "truck" ? "plant" : "lift";
  $("ground").textContent = where === "truck" ? "Plant" : "Lift";
  // A control that cannot work stays in reach of the keyboard, and the server says why not.
  for (const button of all("[data-job]")) {
    const { job } = button.dataset;
    const able = (ANYWHERE.includes(job) ? panel : geophone) && (job !== "orient" || arrow);
    button.setAttribute("aria-disabled", !able || (job === "plant" && !day.place));
    (button.closest("[data-group]") ?? button).hidden = unsuited.includes(job);
  }
}

function drawSocket(socket, connected, ...states) {
  const [job, label] = states[Number(Boolean(connected))];
  socket.dataset.job = job;
  socket.classList.toggle("connected", Boolean(connected));
  socket.querySelector("span").textContent = connected === undefined ? "?" : label;
}

function program() {
  const times = readTimes($("times").value);
  if (times) return act({ do: "program", serial, times });
  $("times").focus();
  say("Type the time of each shot on a 24-hour clock, as in 21:00, 21:15.", false);
}

function orient() {
  const compass = readBearing($("bearing").value);
  if (compass !== null) return act({ do: "orient", serial, compass_deg: compass });
  $("bearing").focus();
  say("Type the compass bearing for the arrow, from 0 to 360.", false);
}

/** The text stays in its box until it is saved. */
async function note() {
  const text = $("note-text").value;
  if (text.trim() && (await act({ do: "note", text })) && $("note-text").value === text) $("note-text").value = "";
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
  const { job, wait: seconds, do: chore } = button.dataset;
  if (job) act({ do: job, serial });
  if (seconds) wait(Number(seconds));
  if (chore) act({ do: chore });
});
$("run").addEventListener("click", () => run(!ticker));
$("skip").addEventListener("click", skip);
$("show-briefing").addEventListener("click", () => $("briefing").showModal());
$("back").addEventListener("click", () => goBack().catch(complain));
$("finish").addEventListener("click", finish);

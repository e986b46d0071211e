// The guide: its advice, the rings on the controls that it means, and the key that goes to them.

import { $, all, fill, html } from "./dom.js";
import { readBearing, readTimes } from "./typed.js";

let step = null;

export function drawGuide(guide, serial) {
  $("guide").hidden = !guide;
  const wanted = guide?.action.do === "record" ? null : guide?.action.serial;
  step = wanted && wanted !== serial
    ? { action: { do: "choose", serial: wanted }, advice: `Choose unit ${wanted}.`, why: guide.advice }
    : guide;
  const words = ([advice, why]) => [html("strong", {}, advice), html("span", {}, why)];
  const fresh = step && fill($("advice"), [step.advice, step.why, step.action.serial], words);
  const controls = ring();
  if (fresh) for (const control of controls.toReversed()) control.scrollIntoView({ block: "nearest", inline: "nearest" });
}

/** Ring the step's button, and first its box for as long as that holds something else. */
function ring() {
  const controls = step ? [unfilled(step.action), button(step.action)].filter(Boolean) : [];
  for (const node of all(".next")) node.classList.remove("next");
  for (const node of controls) node.classList.add("next");
  return controls;
}

function button(action) {
  const ids = {
    choose: `unit-${action.serial}`, drive: `station-${action.station}`, record: `write-${action.station}`,
    wait: "skip", finish: "finish",
  };
  return $(ids[action.do]) ?? document.querySelector(`[data-job=${action.do}], [data-do=${action.do}]`);
}

function unfilled(action) {
  const [id, isRight] = {
    program: ["times", (text) => action.times.every((time) => readTimes(text)?.includes(time))],
    orient: ["bearing", (text) => readBearing(text) === action.compass_deg],
    record: [`noted-${action.station}`, (text) => Number(text) === action.serial],
  }[action.do] ?? [];
  return id && !isRight($(id).value) && $(id);
}

/** Without a guide, the next control is the first of the next panel. */
function nextPanel() {
  const panels = all(".controls, .day > *");
  const here = panels.findIndex((panel) => panel.contains(document.activeElement));
  const controls = panels[(here + 1) % panels.length].querySelectorAll("button, input, select");
  return [...controls].find((control) => control.offsetParent);
}

function focusNext() {
  const control = ring()[0] ?? nextPanel();
  control.focus();
  control.select?.();
}

document.addEventListener("input", ring);
document.addEventListener("keydown", (event) => {
  const plain = event.key?.toLowerCase() === "n" && !(event.ctrlKey || event.metaKey || event.altKey);
  const writing = event.target === $("note-text") || document.querySelector("dialog[open]");
  if (!plain || writing || !document.body.classList.contains("at-work")) return;
  event.preventDefault();
  focusNext();
});
$("show-next").addEventListener("click", focusNext);

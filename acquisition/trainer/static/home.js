// The list of drills, with the progress of whoever is named.

import { call, startAttempt } from "./api.js";
import { $, complain, count, fill, html, say, show } from "./dom.js";

const STARTS = {
  program: "from the base",
  plant: "from the truck",
  inspect: "already planted",
  lift: "from pick-up",
  upload: "from the upload",
  close: "end of the day",
  diagnose: "diagnosis",
};

let drills = [];

export async function openHome() {
  drills = await call("drills");
  $("trainee").value ||= localStorage.getItem("trainee") ?? "";
  await refresh();
  show("home", "Crew training", "Shotpoint");
}

async function refresh() {
  const trainee = $("trainee").value;
  const attempts = await call(`attempts?${new URLSearchParams({ trainee })}`);
  if (trainee !== $("trainee").value) return;
  fill($("drills"), [drills, attempts], () =>
    drills.map((drill) => card(drill, attempts.filter((row) => row.drill === drill.name))));
}

function card(drill, attempts) {
  const done = attempts.filter((row) => row.score_percent !== null);
  const best = done.toSorted((a, b) => a.score_percent - b.score_percent).at(-1);
  const open = attempts.findLast((row) => row.score_percent === null);
  const verb = attempts.length ? "Start again" : "Start";
  return html("li", { class: drill.guided ? "card first" : "card" },
    html("p", { class: "kicker" },
      `${count(drill.stations, "station")} · ${drill.guided ? "guided" : STARTS[drill.begin]}`),
    html("h3", {}, drill.title),
    html("p", {}, drill.summary),
    html("div", { class: "foot" },
      open && html("a", { class: "button primary", href: `#${open.attempt}` }, "Continue"),
      html("button", {
        id: `start-${drill.name}`,
        class: drill.guided && !attempts.length && "primary",
        "aria-label": `${verb}: ${drill.title}`,
        onclick: () => start(drill),
      }, verb),
      best && html("a", { href: `#${best.attempt}` }, `${best.score_percent === 100 ? "✓ " : ""}Best ${best.score_percent}`)));
}

function start(drill) {
  if (!$("trainee").value.trim()) {
    $("trainee").focus();
    return say("Give your name first.", false);
  }
  say("Loading…");
  startAttempt(drill.name, $("trainee").value).catch(complain);
}

$("trainee").addEventListener("input", () => {
  localStorage.setItem("trainee", $("trainee").value);
  refresh().catch(complain);
});

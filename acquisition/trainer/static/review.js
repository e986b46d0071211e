// After the merge: the diagnosis, and the debrief.

import { call, startAttempt } from "./api.js";
import { $, card, complain, count, entryText, html, journal, minute, paragraphs, show, table } from "./dom.js";
import { MARKS, sectionViewer } from "./sections.js";

const distinct = (values) => [...new Set(values)];
const badge = (state, text = state) => html("span", { class: `badge ${state}` }, `${MARKS[state]} ${text}`);

function present(screen, day, ...parts) {
  $("review").replaceChildren(...parts);
  show(screen, day.drill.title, `${screen === "debrief" ? "Debrief" : "Diagnosis"} · ${day.trainee}`);
}

export async function openDiagnosis(path, day, answered) {
  const { sections, problems, choices } = await call(`${path}/evidence`);
  const own = day.map.stations.filter((station) => station.own);
  const draft = JSON.parse(localStorage.getItem(path)) ?? {}; // Answers outlast a reload.
  const read = (form) => Object.fromEntries([...new FormData(form)].filter(([, cause]) => cause));
  const keep = ({ currentTarget }) => localStorage.setItem(path, JSON.stringify(read(currentTarget)));
  const submit = (event) => {
    event.preventDefault();
    call(`${path}/actions`, { do: "diagnose", causes: read(event.target) })
      .then(() => localStorage.removeItem(path)).then(answered, complain);
  };
  const select = ({ name }) =>
    html("select", { name, "aria-label": `Fault at ${name}` }, html("option", { value: "" }, "Nothing wrong"),
      Object.entries(choices).map(([value, text]) => html("option", { value, selected: draft[name] === value }, text)));
  present("diagnosis", day,
    html("div", { class: "lead" }, paragraphs(day.drill.briefing),
      html("p", { class: "muted" }, `The shot sheet: ${day.sheet.map((r) => `${r.name} ${minute(r.time)}`).join(", ")} UTC. `,
        "A shot's first motion is up: filled, and to the right.")),
    html("div", { class: "split" },
      sectionViewer([{ title: "As merged", sections }], day.map.stations),
      card("Your diagnosis", html("form", { onsubmit: submit, onchange: keep },
        table(["Station", "Unit noted", "Fault"], own.map((s) => [s.name, s.noted ?? "–", select(s)]), { class: "tight" }),
        html("button", { class: "primary" }, "Hand in the diagnosis"))),
      card("The merge's report", problems.length
        ? table(["Station", "Trace", "Reason"], problems.map((p) => [p.station, p.problem, p.cause]))
        : html("p", {}, "The merge noticed nothing wrong.")),
      card("The crew's log", html("ol", { class: "journal", tabindex: 0 }, journal(day.journal, "Earlier shift")))));
}

export async function openDebrief(path, day) {
  const debrief = await call(`${path}/debrief`);
  const { sections, flawless, traces, mistakes, planted, answers } = debrief;
  const panels = [
    { title: answers ? "As merged" : "Your crew", sections, verdicts: traces },
    { title: "A flawless crew", sections: flawless },
  ];
  present("debrief", day,
    summary(debrief, day),
    sectionViewer(panels, day.map.stations, traces.find((trace) => trace.state !== "good")),
    html("div", { class: "split" },
      card("What spoiled the data", mistakes.length
        ? html("ol", { class: "mistakes" }, mistakes.map(mistake))
        : html("p", {}, "Nothing. Every trace came home as it should.")),
      html("div", { class: "stack" },
        answers ? marking(debrief) : planted.length > 0 && hidden(planted),
        card("Every trace", html("div", { class: "scroll" }, traceTable(traces))),
        card("Take it further", html("p", {}, "These are field data like any other:"),
          html("code", {}, `shotpoint process ${/^[\w./\\:-]+$/.test(debrief.folder) ? debrief.folder : `"${debrief.folder}"`}`)))));
}

function summary({ score, regraded, rewinds, counts, answers, traces }, day) {
  const again = () => startAttempt(day.drill.name, day.trainee).catch(complain);
  const verdict = answers ? "of the diagnosis is right" : "of your data came home";
  return html("section", { class: "card summary" },
    html("div", { class: "score", style: `--score:${score}%` }, html("strong", { id: "score" }, score)),
    html("div", {},
      html("h2", {}, score === 100 ? "Full marks" : `${score}% ${verdict}`),
      html("p", {}, Object.entries(counts).map(([state, number]) => badge(state, `${number} ${state}`))),
      html("p", { class: "muted" }, `${count(traces.length, "trace")} from ${count(day.drill.stations, "station")}. `,
        !answers && "A degraded trace counts as half. ",
        rewinds > 0 && `Went back to an earlier moment ${rewinds === 1 ? "once" : `${rewinds} times`}.`),
      regraded !== score && html("p", { class: "muted" },
        `This score stands as it was given. The account below is by today's rules, which would give ${regraded}.`)),
    html("div", { class: "foot" }, html("button", { onclick: again }, "Try again"),
      html("a", { class: "button primary", href: "#" }, "All drills")));
}

const STEPS = {
  antenna: "Aim the antenna", bury: "Dig the node in", change_geophone: "Change the geophone",
  compare: "Compare the clock", erase: "Erase the old records", fresh_battery: "Fit a fresh battery",
  hold: "Have the shot held", level: "Level the geophone", move: "Move to open sky", orient: "Orient the geophone",
  plant: "Plant a unit in time", plug: "Plug the geophone in", program: "Program the windows",
  record: "Write the serial number", start: "Switch the node on", sync: "Sync the unit", upload: "Upload the unit",
};

function mistake({ fault, harm, detail, action, left_out, rule, traces }) {
  const list = (key) => distinct(traces.map((trace) => trace[key])).join(", ");
  const row = (name, ...text) => [html("dt", {}, name), html("dd", {}, text)];
  return html("li", {},
    html("h3", {}, `${list("station")}: ${fault}`, badge(harm, `${count(traces.length, "trace")} ${harm}`)),
    html("dl", {},
      row("Traces", `${list("component")} of ${list("shot")}`),
      left_out && row("Left out", STEPS[left_out]),
      action && row(left_out ? "When" : "Action", html("time", {}, minute(action.time)), ` ${action.actor} · ${entryText(action)}`),
      row("Result", detail),
      row("Practice", html("b", {}, rule))));
}

const OUTCOMES = { avoided: ["good", "no harm"], masked: ["degraded", "lost anyway"], harmful: ["lost", "cost data"] };

const hidden = (planted) =>
  card("What this drill hid", table(["Fault", "Where", "Outcome"],
    planted.map((p) => [p.fault, p.where, badge(...OUTCOMES[p.outcome])])));

const marking = ({ answers, choices }) =>
  card("Your diagnosis", table(["Station", "You said", "It was"],
    answers.map(({ station, answer, causes }) => [
      station,
      badge(causes.includes(answer) ? "good" : "lost", choices[answer] ?? "Nothing wrong"),
      causes.map((cause) => choices[cause]).join("; ") || "Nothing wrong",
    ])));

function traceTable(traces) {
  const channel = (trace) => `${trace.station} ${trace.component}`;
  const shots = distinct(traces.map((trace) => trace.shot));
  const cell = (name, shot) => traces.filter((t) => channel(t) === name && t.shot === shot).map((t) => badge(t.state));
  const rows = distinct(traces.map(channel)).map((name) => [name, ...shots.map((shot) => cell(name, shot))]);
  return table(["Channel", ...shots], rows, { class: "tight" });
}

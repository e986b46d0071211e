// For the instructor: the commonest mistakes, and every attempt.

import { call } from "./api.js";
import { $, ask, card, complain, count, html, say, show, table } from "./dom.js";

export async function openClass() {
  const { attempts, mistakes } = await call("class");
  const most = mistakes[0]?.trainees;
  const list = (head, rows, otherwise) => (rows.length ? table(head, rows, { class: "class" }) : html("p", {}, otherwise));
  $("review").replaceChildren(
    card("The commonest mistakes", list(["Mistake", "Caught", "Practice"],
      mistakes.map((row) => mistake(row, most)), "No finished attempt has lost any data.")),
    card("Every attempt", list(["Trainee", "Drill", "Started (UTC)", "Result", ""],
      attempts.toReversed().map(attempt), "Nobody has started a drill yet.")));
  show("class", "The class", count(attempts.length, "attempt"));
}

const mistake = ({ fault, rule, trainees, attempts, in_diagnoses }, most) => [
  fault,
  [`${count(trainees, "trainee")}, ${count(attempts, "attempt")}`,
    in_diagnoses > 0 && ` (${in_diagnoses} by missing it in a diagnosis)`,
    html("i", { class: "tally", style: `width:${(100 * trainees) / most}%` })],
  rule,
];

function attempt(row) {
  const over = row.score_percent !== undefined;
  const result = over ? `${row.score_percent}%${row.rewinds ? `, went back ${count(row.rewinds, "time")}` : ""}` : "not finished";
  return [
    row.trainee ?? row.attempt,
    row.title,
    row.started?.slice(0, 16).replace("T", " "),
    row.problem ? `Damaged: ${row.problem}` : result,
    html("div", { class: "foot" },
      !row.problem && html("a", { class: "button", href: `#${encodeURIComponent(row.attempt)}` }, over ? "Debrief" : "Open"),
      html("button", { onclick: () => discard(row).catch(complain) }, "Discard")),
  ];
}

async function discard({ attempt: name, trainee, title }) {
  const which = trainee ? `${title}, by ${trainee},` : name;
  const warning = html("p", {}, `${which} will leave the lists and the results. Its folder is moved aside, not deleted.`);
  if (!(await ask("Discard this attempt?", warning, "Discard it"))) return;
  const { folder } = await call(`attempts/${encodeURIComponent(name)}/discard`, {});
  await openClass();
  say(`Moved to ${folder}.`, true);
}

// What is asked before a step that is hard to take back, and the way back itself.

import { $, ask, count, entryText, html, minute } from "./dom.js";

const LONG_SKIP_S = 3600;

const span = (seconds) =>
  seconds < 2 * 3600 ? count(Math.ceil(seconds / 60), "minute") : count(Math.round(seconds / 3600), "hour");

/** A wait is questioned if it passes a shot that a station will miss, or the whole working day. */
export async function mayWait({ now, sheet, unready, guide }, seconds) {
  const shot = sheet.find((row) => now < row.time && row.time <= now + seconds);
  const long = shot === sheet[0] && seconds > LONG_SKIP_S && guide?.action.do !== "wait";
  if (!shot || !(unready.length || long)) return true;
  return ask(`Skip ${span(seconds)}, past ${shot.name}?`, [
    html("p", {}, unready.length
      ? `No unit is ready to record at ${unready.join(", ")}. That data would be lost.`
      : "Whatever you have not checked by then stays as it is for the shot."),
  ], "Skip ahead");
}

export const mayFinish = (unwritten) =>
  ask("Finish the day?", [
    html("p", {}, "Only what is in the field computer and the notebook goes to the merge. You cannot go back after this."),
    unwritten.length > 0 && html("p", {}, html("b", {}, `You chose a serial number at ${unwritten.join(", ")}, but have not written it.`)),
  ], "Finish and merge");

/** How many actions to keep, as text; "" to stay in the present. */
export function chooseMoment(moments) {
  const choice = (moment) =>
    html("li", {}, html("button", { onclick: () => $("question").close(String(moment.keep)) },
      html("time", {}, minute(moment.time)), html("span", {}, entryText(moment))));
  return ask("Go back to just before…", [
    html("p", {}, moments.length ? "All that came after is undone. Your result will say that you went back." : "You have done nothing yet."),
    html("ol", { class: "moments" }, moments.map(choice)),
  ]);
}

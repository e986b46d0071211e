// Which screen to show. The address holds the attempt, so a reload comes back to it.

import { call } from "./api.js";
import { openClass } from "./class.js";
import { closeDay, openDay } from "./day.js";
import { all, say } from "./dom.js";
import "./gestures.js";
import { openHome } from "./home.js";
import { openDebrief, openDiagnosis } from "./review.js";

async function route() {
  const { hash } = location;
  const attempt = hash.slice(1);
  const path = `attempts/${attempt}`;
  closeDay();
  for (const dialog of all("dialog")) dialog.close();
  if (attempt) say("Loading…");
  try {
    if (!attempt) return await openHome();
    if (attempt === "/class") return await openClass();
    const day = await call(path);
    if (location.hash !== hash) return;
    if (day.over) await openDebrief(path, day);
    else if (day.finished) await openDiagnosis(path, day, route);
    else openDay(path, day, route);
  } catch (error) {
    if (attempt) await openHome().catch(() => {});
    say(error.message, false);
  }
}

addEventListener("hashchange", route);
route();

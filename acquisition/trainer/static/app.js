// Which screen to show. The address holds the attempt, so a reload comes back to it.

import { call } from "./api.js";
import { closeDay, openDay } from "./day.js";
import { say } from "./dom.js";
import { openHome } from "./home.js";
import { openDebrief, openDiagnosis } from "./review.js";

async function route() {
  const attempt = location.hash.slice(1);
  const path = `attempts/${encodeURIComponent(attempt)}`;
  closeDay();
  if (attempt) say("Loading…");
  try {
    if (!attempt) return await openHome();
    const day = await call(path);
    if (location.hash.slice(1) !== attempt) return;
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

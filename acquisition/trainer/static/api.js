// The server holds all the state; the page only asks and shows.

export async function call(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" } };
  let response;
  try {
    response = await fetch(`api/${path}`, body && { ...post, body: JSON.stringify(body) });
  } catch {
    throw new Error(`${body ? "Not saved: the" : "The"} trainer has stopped. Run shotpoint train again; earlier work is kept.`);
  }
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.error ?? `The trainer failed (${response.status}).`);
  return answer;
}

let starting = false;

/** However often it is asked for while the server is at work, this makes one attempt. */
export async function startAttempt(drill, trainee) {
  if (starting) return;
  starting = true;
  try {
    const { attempt } = await call("attempts", { drill, trainee });
    await call(`attempts/${attempt}`); // Setting the day up is the slow part.
    location.hash = attempt;
  } finally {
    starting = false;
  }
}

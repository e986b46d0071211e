// The server holds all the state; the page only asks and shows.

export async function call(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" } };
  let response;
  try {
    response = await fetch(`api/${path}`, body && { ...post, body: JSON.stringify(body) });
  } catch {
    throw new Error("The trainer has stopped. Run shotpoint train again; your progress is kept.");
  }
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.error ?? `The trainer failed (${response.status}).`);
  return answer;
}

export async function startAttempt(drill, trainee) {
  location.hash = (await call("attempts", { drill, trainee })).attempt;
}

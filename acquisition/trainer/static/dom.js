// Building the page. Text only ever becomes a text node, so nothing that a person types is markup.

export const $ = (id) => document.getElementById(id);
export const all = (selector) => [...document.querySelectorAll(selector)];

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name.startsWith("aria-")) node.setAttribute(name, value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

export const html = (tag, attributes, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const drawn = new WeakMap();

/** Redraw a node if its data have changed, and say whether they had. The focus keeps its id. */
export function fill(node, data, draw) {
  const key = JSON.stringify(data);
  if (drawn.get(node) === key) return false;
  drawn.set(node, key);
  const focused = node.contains(document.activeElement) && document.activeElement.id;
  node.replaceChildren(...present([draw(data)]));
  if (focused) $(focused)?.focus({ preventScroll: true });
  return true;
}

export function table(head, rows, attributes) {
  const cells = ([first, ...rest]) =>
    html("tr", {}, html("th", { scope: "row" }, first), rest.map((cell) => html("td", {}, cell)));
  return html("table", attributes,
    html("thead", {}, html("tr", {}, head.map((name) => html("th", { scope: "col" }, name)))),
    html("tbody", {}, rows.map(cells)));
}

export const paragraphs = (text) => text.split(/\n\s*\n/).map((part) => html("p", {}, part));

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export const clock = (seconds) => new Date(1000 * seconds).toISOString().slice(11, 19);
export const minute = (seconds) => clock(seconds).slice(0, 5);
export const exact = (seconds) => (seconds % 60 ? clock(seconds) : minute(seconds));

export const entryText = ({ serial, text }) => (serial ? `Unit ${serial}: ${text}` : text);

export const journal = (entries, author = "You") =>
  entries.map((entry) =>
    html("li", { class: entry.actor === "Radio" ? "call" : entry.do === "note" && "note" },
      html("time", {}, minute(entry.time)),
      html("span", {}, entry.actor !== author && html("b", {}, `${entry.actor} · `), entryText(entry))));

export const card = (title, ...body) =>
  html("section", { class: "card" }, html("header", {}, html("h2", {}, title)), body);

/** Tell the trainee something. `ok`, if it is given, is whether an action succeeded. */
export function say(text, ok, calls = []) {
  const mark = { true: "✓ ", false: "✕ " }[ok] ?? "";
  $("outcome").className = ok === false ? "outcome failed" : "outcome";
  $("outcome").replaceChildren(...present([
    text && html("span", {}, mark + text),
    calls.map((call) => html("span", { class: "call" }, `Radio, ${minute(call.time)}. ${call.text}`)),
  ]));
}

export const complain = (error) => say(error.message, false);

/** Put a question, and give the value of the button that answered it: "" for "Not now". */
export function ask(title, body, agreement) {
  const dialog = $("question");
  $("question-title").textContent = title;
  $("question-text").replaceChildren(...present([body]));
  $("agree").textContent = agreement ?? "";
  $("agree").hidden = !agreement;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((answer) => dialog.addEventListener("close", () => answer(dialog.returnValue), { once: true }));
}

export function show(screen, title, subtitle) {
  for (const node of all("[data-screen]")) node.hidden = !node.dataset.screen.includes(screen);
  document.body.classList.toggle("at-work", screen === "day");
  $("guide").hidden = true;
  say("");
  $("title").textContent = title;
  $("subtitle").textContent = subtitle;
  document.title = `${title} · Shotpoint`;
  $("title").focus();
  for (const scroller of [window, ...all("main")]) scroller.scrollTo(0, 0);
}

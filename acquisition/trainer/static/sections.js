// Record sections: a wiggle for each station, with reduced time running up the page.

import { fill, html, svg } from "./dom.js";

export const MARKS = { good: "✓", degraded: "◐", lost: "✕" };

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [600, 400, 52, 26, 46];
const [FIRST_BREAKS, WIDE] = ["First breaks", "Wide"];
const SWING = 100; // the first swing of a flawless trace, in the samples' units
const CLIP = 1.5;
const MOST_LABELS = 40;

/** Sections side by side, under one choice of shot, component and view. */
export function sectionViewer(panels, stations, first) {
  const { sections } = panels[0];
  const choices = {
    shot: sections.map((section) => section.shot),
    component: [...new Set(sections[0].traces.map((trace) => trace.component))],
    view: [FIRST_BREAKS, WIDE],
  };
  const chosen = { shot: first?.shot ?? choices.shot[0], component: first?.component ?? "Z", view: FIRST_BREAKS };
  const viewer = html("section", { class: "card viewer" });
  const option = (key, value, index) => {
    const onclick = () => draw(Object.assign(chosen, { [key]: value }));
    return html("button", { id: `${key}-${index}`, "aria-pressed": chosen[key] === value, onclick }, value);
  };
  const choice = ([key, values]) =>
    html("div", { class: "choice", role: "group", "aria-label": key },
      html("span", {}, key), values.map((value, index) => option(key, value, index)));
  const draw = (choosing) => fill(viewer, choosing, () => [
    html("header", {}, html("h2", {}, "Record sections"),
      html("div", { class: "choices" }, Object.entries(choices).map(choice))),
    html("div", { class: "pair" }, panels.map((panel) => figure(panel, stations, choosing))),
  ]);
  draw(chosen);
  return viewer;
}

function figure({ title, sections, verdicts = [] }, stations, { shot, component, view }) {
  const { start, dt, length, onsets, traces } = sections.find((section) => section.shot === shot);
  const sample = (time) => Math.round((time - start) / dt);
  const [first, last] = view === WIDE ? [0, length] : [sample(onsets[0] - 0.2), sample(onsets[1] + 0.6)];
  const lane = (WIDTH - LEFT - 6) / stations.length;
  const y = (index) => HEIGHT - BOTTOM - ((HEIGHT - TOP - BOTTOM) * index) / (last - first - 1);
  const columns = stations.map(({ name, own }, index) => {
    const here = (row) => row.station === name && row.component === component;
    const state = verdicts.find((verdict) => here(verdict) && verdict.shot === shot)?.state;
    return { name, own, state, x: LEFT + lane * (index + 0.5), trace: traces.find(here) };
  });

  const band = ({ own, state, x, trace }) => own && trace &&
    svg("rect", { class: state, x: x - lane / 2 + 1, y: TOP, width: lane - 2, height: HEIGHT - TOP - BOTTOM });
  const turned = (x, at, angle) => `translate(${x} ${at})rotate(${angle})`;
  const column = ({ name, own, state, x, trace }) =>
    svg("g", { class: `${own ? "own" : ""} ${state ?? ""}` },
      trace?.samples && wiggle(scaled(trace.samples.slice(first, last), view), x, 0.55 * Math.min(lane, 60), y),
      trace?.samples === null && svg("text", { class: "absent", transform: turned(x + 4, HEIGHT / 2, -90) }, "no data"),
      state && svg("text", { x, y: TOP - 8, class: "mark" }, MARKS[state]),
      (own || stations.length <= MOST_LABELS) &&
        svg("text", { class: "name", transform: turned(x + 8, HEIGHT - BOTTOM + 10, -50) }, name));

  const label = `${title}: shot ${shot}, component ${component}`;
  return html("figure", {}, html("figcaption", {}, title),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
      columns.map(band), timeAxis(start + first * dt, dt, last - first, y), columns.map(column)));
}

/** First breaks keep the flawless scale, unless they would swamp it. A wide view evens traces out. */
function scaled(samples, view) {
  const peak = Math.max(...samples.map(Math.abs));
  const unit = view === WIDE ? Math.max(peak, SWING / 10) : Math.max(SWING, peak / 4);
  return samples.map((value) => Math.max(-CLIP, Math.min(CLIP, value / unit)));
}

function wiggle(samples, x, gain, y) {
  const points = (values) => values.map((v, i) => `${(x + gain * v).toFixed(1)},${y(i).toFixed(1)}`).join(" ");
  const peaks = points(samples.map((v) => Math.max(v, 0)));
  return [
    svg("polygon", { points: `${x},${y(0)} ${peaks} ${x},${y(samples.length - 1)}` }),
    svg("polyline", { points: points(samples) }),
  ];
}

function timeAxis(start, dt, length, y) {
  const step = length * dt > 3 ? 1 : 0.2;
  const ticks = [];
  for (let n = Math.ceil(start / step); n * step < start + (length - 1) * dt; n++) {
    const at = y((n * step - start) / dt);
    ticks.push(svg("path", { class: "grid", d: `M${LEFT},${at}H${WIDTH - 6}` }),
      svg("text", { class: "tick", x: LEFT - 5, y: at + 4 }, (n * step).toFixed(1).replace("-", "−")));
  }
  const title = svg("text", { transform: `translate(12 ${HEIGHT / 2})rotate(-90)` }, "Time − offset / 6 km/s (s)");
  return [ticks, title];
}

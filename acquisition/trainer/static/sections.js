// Record sections: a wiggle for each station, with reduced time running up the page.

import { fill, html, svg } from "./dom.js";

export const MARKS = { good: "✓", degraded: "◐", lost: "✕" };

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [600, 400, 44, 26, 44];
const MOST_LABELS = 40;

/** Sections side by side, under one choice of shot and component. */
export function sectionViewer(panels, stations, first) {
  const { sections } = panels[0];
  const components = [...new Set(sections[0].traces.map((trace) => trace.component))];
  const chosen = { shot: first?.shot ?? sections[0].shot, component: first?.component ?? "Z" };
  const viewer = html("section", { class: "card viewer" });
  const choice = (key, values) =>
    html("div", { class: "choice", role: "group", "aria-label": key }, html("span", {}, key),
      values.map((value) => html("button", {
        id: `${key}-${value}`,
        "aria-pressed": chosen[key] === value,
        onclick: () => ((chosen[key] = value), draw()),
      }, value)));
  const draw = () => fill(viewer, chosen, () => [
    html("header", {}, html("h2", {}, "Record sections"),
      choice("shot", sections.map((section) => section.shot)), choice("component", components)),
    html("div", { class: "pair" }, panels.map((panel) => figure(panel, stations, chosen))),
  ]);
  draw();
  return viewer;
}

function figure({ title, sections, verdicts = [] }, stations, { shot, component }) {
  const section = sections.find((s) => s.shot === shot);
  const traces = section.traces.filter((trace) => trace.component === component);
  const length = Math.max(2, ...section.traces.map((trace) => trace.samples?.length ?? 0));
  const lane = (WIDTH - LEFT - 6) / stations.length;
  const y = (sample) => HEIGHT - BOTTOM - ((HEIGHT - TOP - BOTTOM) * sample) / (length - 1);
  const state = (name) =>
    verdicts.find((v) => v.shot === shot && v.station === name && v.component === component)?.state;

  const column = ({ name, own }, index) => {
    const x = LEFT + lane * (index + 0.5);
    const trace = traces.find((t) => t.station === name);
    return svg("g", { class: `${own ? "own" : ""} ${state(name) ?? ""}` },
      own && trace && svg("rect", { x: x - lane / 2 + 1, y: TOP, width: lane - 2, height: HEIGHT - TOP - BOTTOM }),
      trace?.samples && wiggle(trace.samples, x, (0.62 * Math.min(lane, 60)) / 100, y),
      trace && !trace.samples && svg("text", { class: "absent", transform: `translate(${x + 4} ${y(length / 2)})rotate(-90)` }, "no data"),
      state(name) && svg("text", { x, y: TOP - 8, class: "mark" }, MARKS[state(name)]),
      (own || stations.length <= MOST_LABELS) &&
        svg("text", { class: "name", transform: `translate(${x + 8} ${HEIGHT - BOTTOM + 10})rotate(-50)` }, name));
  };

  const label = `${title}: shot ${shot}, component ${component}`;
  return html("figure", {}, html("figcaption", {}, title),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
      timeAxis(section, length, y), stations.map(column)));
}

function wiggle(samples, x, gain, y) {
  const points = (values) => values.map((v, i) => `${(x + gain * v).toFixed(1)},${y(i).toFixed(1)}`).join(" ");
  const peaks = points(samples.map((v) => Math.max(v, 0)));
  return [
    svg("polygon", { points: `${x},${y(0)} ${peaks} ${x},${y(samples.length - 1)}` }),
    svg("polyline", { points: points(samples) }),
  ];
}

function timeAxis({ start, dt }, length, y) {
  const step = length * dt > 4 ? 1 : 0.25;
  const ticks = [];
  for (let time = Math.ceil(start / step) * step; time < start + (length - 1) * dt; time += step) {
    const at = y((time - start) / dt);
    ticks.push(svg("path", { class: "grid", d: `M${LEFT},${at}H${WIDTH - 6}` }),
      svg("text", { class: "tick", x: LEFT - 4, y: at + 4 }, String(time).replace("-", "−")));
  }
  const title = svg("text", { transform: `translate(9 ${y(length / 2)})rotate(-90)` }, "Time − offset / 6 km/s (s)");
  return [ticks, title];
}

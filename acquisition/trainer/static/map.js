// The line from above, turned to run across the page.

import { html, svg } from "./dom.js";

const KM_ACROSS = 16; // per cent of the map's height; more than along it, to part the stations

export function drawMap({ map, place }, drive) {
  const places = [...map.stations, ...map.shots];
  const [west, east] = [Math.min, Math.max].map((end) => end(...places.map((p) => p.along)));
  const reach = Math.max(0.6, ...places.map((p) => Math.abs(p.across)));
  const x = (point) => 4 + (91 * (point.along - west)) / (east - west || 1);
  const y = (point) => 50 - (KM_ACROSS * point.across) / reach;
  const at = (point, top = y(point)) => `left:${x(point)}%;top:${top}%`;
  const station = (name) => map.stations.find((s) => s.name === name);
  const crews = (name) => [
    name === place && html("b", { class: "crew you" }, "You"),
    map.crews.includes(name) && html("b", { class: "crew" }, "Other crew"),
  ];
  const marker = (s) => [html("i", { "aria-hidden": true }, s.planted ? "▲" : "△"), html("span", {}, s.name)];
  const road = places.toSorted((a, b) => a.along - b.along).map((s) => `${x(s)},${y(s)}`);
  const scale = 10 ** Math.floor(Math.log10((east - west) / 1.5 || 1));

  return [
    svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": true },
      svg("polyline", { class: "road", points: road.join(" ") }),
      svg("path", { class: "track", d: `M${x(map.base)},${y(map.base)}V86` }),
      map.shots.map((s) => svg("path", { class: "track", d: `M${x(s)},${y(s)}V16` }))),
    map.shots.map((s) =>
      html("div", { class: "shot", style: at(s, 13) }, html("i", {}, s.fired ? "★" : "☆"), s.name)),
    map.stations.map((s) => s.own
      ? html("button", {
          id: `station-${s.name}`,
          class: "station own",
          style: at(s),
          "aria-label": `Drive to ${s.name}, ${s.model}, ${s.planted ? "planted" : "empty"}`,
          "aria-current": s.name === place && "location",
          onclick: () => drive(s.name),
        }, marker(s), html("small", {}, s.model))
      : html("div", { class: "station", style: at(s) }, marker(s))),
    html("button", { id: "base", class: "base", style: at(map.base, 86), onclick: () => drive(null) }, "Base"),
    html("div", { class: "crews at-base", style: at(map.base, 86) }, crews(null)),
    [...new Set([place, ...map.crews])].filter(Boolean).map((name) =>
      html("div", { class: "crews", style: at(station(name)) }, crews(name))),
    html("div", { class: "scale", style: `width:${x({ along: west + scale / 2 }) - 4}%` }, `${scale / 2} km`),
    html("div", { class: "north" }, html("i", { style: `rotate:${90 - map.bearing}deg` }, "↑"), "N"),
  ];
}

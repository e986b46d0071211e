// The three instruments: a recorder's panel, the field computer's screen and the geophone.

import { count, exact, html, minute, svg } from "./dom.js";

const READINGS = { good: "Z breaks down", reversed: "Z breaks up", ringing: "rings on", flat: "flat" };
const BUBBLE_REACH = 12; // degrees at which the bubble meets the rim

export const drawPlate = ({ model, serial }) => [html("b", {}, model), html("span", {}, `S/N ${serial}`)];

/** `lamps` is null for a unit that is out of sight. */
export const drawLamps = ({ lamps, node }) =>
  ["RUN", node ? "GPS" : "ARMED", "REC", "FAULT"].map((name) => {
    const state = lamps ? (lamps[name] ? "on" : "off") : "?";
    return html("li", { class: `${name.toLowerCase()} ${state === "on" ? "lit" : ""}` },
      html("i"), html("b", {}, name), html("span", {}, state));
  });

export function drawFile({ file: { status, sync, windows, cancelled, comparison, uploads }, locked, node }) {
  const lock = (check) => (check.locked ? "" : " (no lock)");
  const standing = [windows.length && `${windows.map(exact).join(" ")} UTC`, cancelled && `${cancelled} cancelled`];
  const rows = {
    Satellite: locked ? "locked" : "NO LOCK",
    Status: status && `${minute(status.time)}  ${[status.state, ...status.faults].join(", ")}`,
    Battery: status && `${status.volts.toFixed(1)} V (fresh ${status.full_volts.toFixed(1)})`,
    Memory: status?.memory,
    Synced: sync && minute(sync.time) + lock(sync),
    ...(node ? { "Last fix": status && (status.last_fix ? `at the peg of ${status.last_fix}` : "none") } : {
      Windows: standing.filter(Boolean).join("; "),
      Compared: comparison &&
        `${minute(comparison.time)}  ${comparison.error_ms.toFixed(1)} ms${lock(comparison)}`,
    }),
    Uploaded: uploads.map((upload) => `${minute(upload.time)}  ${count(upload.records, "record")}`).join("\n"),
  };
  return Object.entries(rows).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value || "–")]);
}

export function drawDials({ geophone, arrow, node }) {
  const compass = geophone?.compass ?? null;
  const bearing = compass === null ? "–" : `${String(compass).padStart(3, "0")}°`;
  const level = geophone && (geophone.tilt > geophone.level_within ? `${geophone.tilt}° off` : "centred");
  return [
    dial("Bubble", level ?? "–", bubble(geophone)),
    dial("Compass", arrow ? bearing : "no arrow", rose(compass)),
    node && html("p", {}, "Overhead: ", html("b", {}, geophone ? (geophone.shaded ? "thick spruce" : "open sky") : "–")),
  ];
}

const dial = (name, reading, parts) =>
  html("figure", {},
    svg("svg", { viewBox: "-32 -32 64 64", "aria-hidden": true }, parts),
    html("figcaption", {}, name, html("b", {}, reading)));

function bubble(geophone) {
  const away = geophone && Math.min(geophone.tilt / BUBBLE_REACH, 1) * 23;
  return [
    svg("circle", { r: 30, class: geophone ? "vial" : "face" }),
    geophone && svg("circle", { r: 6, cy: away, class: "bubble", transform: `rotate(${geophone.lean})` }),
    svg("circle", { r: 11, class: "ring" }),
  ];
}

function rose(compass) {
  return [
    svg("circle", { r: 30, class: "face" }),
    Array.from({ length: 11 }, (_, n) =>
      svg("path", { d: "M0-30v4", class: "ring", transform: `rotate(${30 * (n + 1)})` })),
    svg("text", { y: -20 }, "N"),
    compass !== null && svg("path", { d: "M0-18 7 14 0 9-7 14z", class: "arrow", transform: `rotate(${compass})` }),
  ];
}

/** The stomp test, swept across the scope in the time that it took. */
export function drawScope({ stomp, components }) {
  if (!stomp) return html("p", {}, "Stomp to see a trace");
  const peak = Math.max(200, ...stomp.counts.flat().map(Math.abs));
  const lane = 130 / stomp.counts.length;
  const trace = (counts, row) => {
    const middle = lane * (row + 0.5);
    const points = counts.map((c, i) => `${18 + (278 * i) / counts.length},${middle - (0.47 * lane * c) / peak}`);
    return [
      svg("text", { x: 5, y: middle + 3 }, components[row]),
      svg("polyline", { points: points.join(" "), style: `animation-duration:${stomp.seconds}s` }),
    ];
  };
  return [
    svg("svg", { viewBox: "0 0 300 130", role: "img", "aria-label": "Stomp trace" }, stomp.counts.map(trace)),
    html("small", {}, READINGS[stomp.reading]),
  ];
}

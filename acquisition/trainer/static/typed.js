// What a trainee types, as the server wants it. Each gives null if the text will not do.

export function readTimes(text) {
  const words = text.replace(/utc|z/gi, " ").split(/[\s,;]+/).filter(Boolean);
  const times = words.map((word) => word.match(/^([01]?\d|2[0-3])[:.h]?([0-5]\d)(:[0-5]\d)?$/));
  if (!times.length || times.includes(null)) return null;
  return times.map(([, h, m, s]) => `${h.padStart(2, "0")}:${m}${s ?? ":00"}`);
}

export function readBearing(text) {
  const bearing = Number(text.replace("°", "").replace(",", ".").trim() || NaN);
  return Math.abs(bearing) <= 360 ? bearing : null;
}

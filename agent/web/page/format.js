// Numbers as people read them.

/**
 * Writes a true minus sign, and none before zero.
 * @param {number} value
 * @param {number} [decimals]
 */
export function fixed(value, decimals = 1) {
  const digits = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(digits) !== 0 ? `−${digits}` : digits;
}

/** @param {number} value */
export const short = (value) => String(Number(value.toFixed(3))).replace("-", "−");

/**
 * @param {number} n
 * @param {string} noun
 */
export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

/** @param {number} metres */
export const distance = (metres) => (metres >= 1000 ? `${short(metres / 1000)} km` : `${short(metres)} m`);

/** @param {number} hertz */
export const frequency = (hertz) => (hertz >= 1e9 ? `${short(hertz / 1e9)} GHz` : `${short(hertz / 1e6)} MHz`);

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

/**
 * Never rounds up to all, or down to none.
 * @param {number} share
 */
export function percent(share) {
  return `${share > 0 && share < 1 ? Math.min(Math.max(100 * share, 0.1), 99.9).toFixed(1) : 100 * share} %`;
}

/**
 * Shortens a name for the map. It keeps both ends, since ids often differ only in the last characters.
 * @param {string} name
 */
export function clipped(name) {
  const letters = [...name];
  return letters.length > 20 ? `${letters.slice(0, 11).join("")}…${letters.slice(-8).join("")}` : name;
}

/** @param {"dbm" | "relative" | undefined} level */
export const powerUnit = (level) => (level === "relative" ? "dB" : "dBm");

/**
 * The greatest of 1, 2 and 5 times a power of ten that is no more than limit.
 * @param {number} limit
 */
export function roundStep(limit) {
  const decade = 10 ** Math.floor(Math.log10(limit));
  return decade * ([5, 2].find((k) => k * decade <= limit) ?? 1);
}

/**
 * Round values from min to max, at most `most` intervals apart.
 * @param {number} min
 * @param {number} max
 * @param {number} most
 */
export function ticks(min, max, most) {
  let step = roundStep((max - min) / most);
  if ((max - min) / step > most) step = roundStep(step * 2.6);
  const first = Math.ceil(min / step);
  return Array.from({ length: Math.floor(max / step) - first + 1 }, (_, i) => (first + i) * step);
}

// The colour of each cell in each layer, with the key that explains it.
import { pixelOf } from "./scale.js";
/** @import {Layer} from "./layers.js" */
/** @import {Key} from "./legend.js" */
/** @import {Network} from "./network.js" */
/** @import {Scale} from "./scale.js" */
/** @import {Cells} from "./cells.js" */
/** @import {Survey} from "./survey.js" */

/**
 * @typedef {object} Colouring
 * @property {Float32Array} present is NaN where a cell is empty.
 * @property {(index: number) => number} pixel
 * @property {Key[]} keys explain the colours that are not on a scale.
 */

const BELOW_THRESHOLD = pixelOf("#6b7280");
const UNRIVALLED = "#9fd8ef";
const UNHEARD = "#e9a8a0";
/** One server is as it should be, and many make handovers and interference. */
const OVERLAP = ["#f3f1d0", "#a9d8b0", "#f9b04e", "#dd513a", "#6a176e"];
const MOST_SERVER_KEYS = 12;
/** A best server that is less likely than this is drawn pale, so that a guess does not look like a finding. */
const LIKELY_PERCENT = 50;

/**
 * @param {Survey} survey
 * @param {Cells} cells
 * @param {Layer} layer
 * @param {Scale} scale
 * @param {number} greyBelow is a power, or −Infinity.
 * @returns {Colouring}
 */
export function colouring(survey, cells, layer, scale, greyBelow) {
  const power = layer === "measured" ? cells.measured : cells.estimate;
  const { present = power, pixel, keys = [] } = plain(survey, cells, layer, scale);
  return { present, keys, pixel: (i) => (power[i] < greyBelow ? BELOW_THRESHOLD : pixel(i)) };
}

/**
 * @param {Survey} survey
 * @param {Cells} cells
 * @param {Layer} layer
 * @param {Scale} scale
 * @returns {Partial<Colouring> & Pick<Colouring, "pixel">}
 */
function plain({ network }, cells, layer, scale) {
  if (layer === "measured" && cells.scanned.size > 0) {
    const present = cells.measured.map((dbm, i) => (Number.isNaN(dbm) && cells.scanned.has(i) ? 0 : dbm));
    return { present, ...orElse(cells.measured, scale, { colour: UNHEARD, label: "Scanned, but not heard" }) };
  }
  if (layer === "estimate" || layer === "uncertainty" || layer === "measured") return { pixel: (i) => scale.pixel(cells[layer][i]) };
  if (!network) return { pixel: () => 0 };
  const { best } = network;
  switch (layer) {
    case "server": return byServer(network);
    case "probability": return { pixel: (i) => scale.pixel(best.probability[i]) };
    case "margin": return orElse(best.margin, scale, { colour: UNRIVALLED, label: "No second server" });
    case "sir": return orElse(best.sir, scale, { colour: UNRIVALLED, label: "Alone on its channel" });
    case "overlap": {
      const pixels = OVERLAP.map((colour) => pixelOf(colour));
      const keys = OVERLAP.map((colour, i) => ({ colour, label: i + 1 < OVERLAP.length ? String(i + 1) : `${i + 1} or more` }));
      return { keys, pixel: (i) => pixels[Math.min(best.overlap[i], pixels.length) - 1] };
    }
  }
}

/**
 * @param {Float32Array} values
 * @param {Scale} scale
 * @param {Required<Key>} key stands for a missing value.
 */
function orElse(values, scale, key) {
  const missing = pixelOf(key.colour);
  return { keys: [key], pixel: (/** @type {number} */ i) => (Number.isNaN(values[i]) ? missing : scale.pixel(values[i])) };
}

/** @param {Network} network */
function byServer({ best, heard, areas }) {
  const servers = [...areas.keys()].map((number) => ({ number, colour: heard.get(number)?.fit?.colour ?? "#8d97a7", label: heard.get(number)?.id ?? "" }));
  const pixels = new Map(servers.map(({ number, colour }) => [number, { likely: pixelOf(colour), doubtful: pixelOf(colour, 0.55) }]));
  /** @type {Key[]} */
  const keys = servers.slice(0, MOST_SERVER_KEYS).sort((a, b) => a.label.localeCompare(b.label, "en", { numeric: true }));
  if (servers.length > keys.length) keys.push({ label: `${servers.length - keys.length} more in the list` });
  if (best.probability.some((percent) => percent < LIKELY_PERCENT)) keys.push({ label: `Pale: under ${LIKELY_PERCENT} % likely` });
  return { keys, pixel: (/** @type {number} */ i) => pixels.get(best.server[i])?.[best.probability[i] < LIKELY_PERCENT ? "doubtful" : "likely"] ?? 0 };
}

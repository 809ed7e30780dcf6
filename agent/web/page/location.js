// Where the measurements put a transmitter, and what they contradict in the settings.
import { toMetres } from "./cells.js";
import { byId, make, setChildren, setText } from "./dom.js";
import { clipped } from "./format.js";
/** @import {Survey} from "./survey.js" */
/** @import {Estimate, Point} from "./types.js" */
/** @import {Viewport} from "./viewport.js" */
/** @typedef {CanvasRenderingContext2D} Pen */

/** It is in none of the map's palettes, and is not a stated transmitter's. */
const COLOUR = "#e619c3";
/** More than these would hide the map, or bury the other cards. */
const MOST_MARKS = 200;
const MOST_NAMED = 12;
const MOST_FINDINGS = 20;
const RADIANS = Math.PI / 180;

/**
 * The estimates on the map: the one of the transmitter that is shown, or else all of a network's.
 * @param {Survey} survey
 * @returns {{location: Estimate, id?: string}[]}
 */
export function estimates({ best, network, model }) {
  if (best && network) return network.mapped.flatMap(({ id, fit }) => (fit?.location ? [{ id, location: fit.location }] : [])).slice(0, MOST_MARKS);
  return model?.location ? [{ location: model.location }] : [];
}

/**
 * @param {Pen} g
 * @param {Survey} survey
 * @param {Viewport} view
 */
export function drawEstimates(g, survey, view) {
  const all = estimates(survey);
  for (const { location, id } of all) {
    if (!survey.site) return;
    const at = view.toScreen(toMetres(survey.site.grid, location));
    if (id === undefined) drawRegion(g, at, location, view.pxPerM);
    if (all.length <= MOST_NAMED) drawCircle(g, at, location.radius_m * view.pxPerM);
    drawCross(g, at, location.azimuth_deg);
    if (all.length <= MOST_NAMED) drawName(g, at, id === undefined ? "estimate" : `${clipped(id)} (estimate)`, location.azimuth_deg);
  }
}

/**
 * The denser the probability, the deeper the colour.
 * @param {Pen} g
 * @param {Point} at
 * @param {Estimate} location
 * @param {number} pxPerM
 */
function drawRegion(g, at, { region }, pxPerM) {
  if (!region) return;
  const densities = region.probability.map((probability, i) => probability / region.side_m[i] ** 2);
  const densest = Math.max(...densities, Number.MIN_VALUE);
  g.fillStyle = COLOUR;
  region.side_m.forEach((sideM, i) => {
    /** @type {(centre: number, way: number) => number} Whole pixels leave no seams. */
    const edge = (centre, way) => Math.round(centre + (way * sideM * pxPerM) / 2);
    const [x, y] = [at.x + region.east_m[i] * pxPerM, at.y - region.north_m[i] * pxPerM];
    g.globalAlpha = 0.6 * Math.sqrt(densities[i] / densest);
    g.fillRect(edge(x, -1), edge(y, -1), edge(x, 1) - edge(x, -1), edge(y, 1) - edge(y, -1));
  });
  g.globalAlpha = 1;
}

/**
 * @param {Pen} g
 * @param {number} width
 */
function outline(g, width) {
  Object.assign(g, { strokeStyle: "#fff", lineWidth: width + 2.5 });
  g.stroke();
  Object.assign(g, { strokeStyle: COLOUR, lineWidth: width });
  g.stroke();
}

/**
 * @param {Pen} g
 * @param {Point} at
 * @param {number} radius
 */
function drawCircle(g, at, radius) {
  const longestDashed = 5000; // a browser works out every dash, even those off the screen
  g.beginPath();
  g.arc(at.x, at.y, radius, 0, 2 * Math.PI);
  g.setLineDash(radius < longestDashed ? [7, 8] : []);
  outline(g, 1.5);
  g.setLineDash([]);
}

/**
 * @param {Pen} g
 * @param {Point} at
 * @param {number | undefined} azimuthDeg
 */
function drawCross(g, { x, y }, azimuthDeg) {
  g.beginPath();
  for (const way of [-1, 1]) {
    g.moveTo(x - 6, y - 6 * way);
    g.lineTo(x + 6, y + 6 * way);
  }
  if (azimuthDeg !== undefined) {
    /** @type {(px: number, turnDeg: number) => [number, number]} */
    const ahead = (px, turnDeg) => [x + px * Math.sin((azimuthDeg + turnDeg) * RADIANS), y - px * Math.cos((azimuthDeg + turnDeg) * RADIANS)];
    for (const from of [ahead(14, 0), ahead(30, -9), ahead(30, 9)]) {
      g.moveTo(...from);
      g.lineTo(...ahead(38, 0));
    }
  }
  outline(g, 2.5);
}

/**
 * The name stands behind a sector, clear of its arrow and of its site's other sectors' names.
 * @param {Pen} g
 * @param {Point} at
 * @param {string} text
 * @param {number} [azimuthDeg]
 */
function drawName(g, at, text, azimuthDeg = 0) {
  const width = g.measureText(text).width + 10;
  const x = at.x - Math.sin(azimuthDeg * RADIANS) * (width / 2 + 14);
  const y = at.y + Math.cos(azimuthDeg * RADIANS) * 23;
  g.fillStyle = "#fff";
  g.fillRect(x - width / 2, y - 9, width, 18);
  Object.assign(g, { fillStyle: "#8f0f79", textAlign: "center" });
  g.fillText(text, x, y + 1);
}

/** @param {Survey} survey */
export function showFindings({ model, network, best, alone }) {
  const location = best ? undefined : model?.location;
  byId("location-card").hidden = !location;
  if (location) {
    const { lat, lon, radius_m: radiusM, azimuth_deg: azimuthDeg, azimuth_error_deg: errorDeg = 0 } = location;
    const facing = azimuthDeg === undefined ? "" : `, facing about ${Math.round(azimuthDeg)}° (±${Math.round(errorDeg)}°)`;
    setText(byId("location-radius"), `${Math.ceil(radiusM).toLocaleString("en")} m`);
    setText(byId("location"), `${lat.toFixed(6)}, ${lon.toFixed(6)}${facing}`);
  }
  const rows = alone ? [alone] : (best && network?.mapped) || [];
  const all = network ? rows.flatMap((row) => row.findings ?? []) : (model?.findings ?? []).map(({ text }) => `the transmitter ${text}`);
  const shown = all.slice(0, MOST_FINDINGS).map((text) => `${text[0].toUpperCase()}${text.slice(1)}`);
  if (all.length > shown.length) shown.push(`${all.length - shown.length} more: choose a transmitter to see its own`);
  byId("findings-card").hidden = all.length === 0;
  setChildren(byId("findings"), shown.map((text) => make("li", "", text)));
}

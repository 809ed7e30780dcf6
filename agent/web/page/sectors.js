// A network's masts and sectors, and the names of those and of the areas that they serve.
import { toMetres } from "./cells.js";
import { clipped } from "./format.js";
/** @import {Network} from "./network.js" */
/** @import {Antenna, Heard, Listing, Point} from "./types.js" */
/** @import {Viewport} from "./viewport.js" */
/** @typedef {CanvasRenderingContext2D} Pen */
/** @typedef {{x: number, y: number, width: number, height: number}} Box */
/** @typedef {{id: string, at: Point, antenna?: Antenna, colour?: string, chosen: boolean, faint: boolean, radius: number}} Sector */

const INK = "#17202e";
const MUTED = "#5b6677";
const NO_MAP = "#c3cad5";
const WEDGE_PX = 30;
const OMNI_PX = 9;
/** Sectors that face the same way, as a site's bands do, are nested by this much. */
const NESTING_PX = 7;
const MOST_NESTED = 4;
/** More than these would hide the map. */
const MOST_SECTORS = 600;
const MOST_LABELS = 60;
const SMALLEST_NAMED_SHARE = 0.005;
const LABEL_HEIGHT_PX = 18;
const RADIANS = Math.PI / 180;

/**
 * @param {Pen} g
 * @param {Network} network
 * @param {Viewport} view
 * @param {{alone?: Heard, nameAreas: boolean}} shown
 * @returns {Box[]} around the sectors, which no label may cover.
 */
export function drawSectors(g, network, view, { alone, nameAreas }) {
  const sectors = sectorsInView(network, view, alone);
  for (const sector of [...sectors].sort((a, b) => b.radius - a.radius)) drawWedge(g, sector);
  g.globalAlpha = 1;
  for (const { at } of sectors) {
    g.beginPath();
    g.arc(at.x, at.y, 3.5, 0, 2 * Math.PI);
    paint(g, INK, "#fff", 1.5);
  }

  const masts = sectors.map(boxAround);
  const taken = [...masts];
  const named = new Set();
  for (const sector of sectors.slice(0, MOST_LABELS)) {
    const bearing = sector.antenna?.azimuth_deg ?? 90;
    if (drawLabel(g, view, taken, sector, towards(sector.at, bearing, sector.radius), bearing)) named.add(sector.id);
  }
  for (const [number, area] of nameAreas ? [...network.areas].slice(0, MOST_LABELS) : []) {
    const row = network.heard.get(number);
    if (!row || named.has(row.id) || area.share < SMALLEST_NAMED_SHARE) continue;
    drawLabel(g, view, taken, { id: row.id, colour: row.fit?.colour, chosen: false, faint: false }, view.toScreen(area));
  }
  return masts;
}

/**
 * Holds the mast and the inner part of its wedge, so that a name can still sit at the rim.
 * @param {Sector} sector
 * @returns {Box}
 */
function boxAround({ at, antenna, radius }) {
  const inner = antenna ? towards(at, antenna.azimuth_deg, radius / 2) : at;
  return { x: Math.min(at.x, inner.x) - 10, y: Math.min(at.y, inner.y) - 10, width: Math.abs(at.x - inner.x) + 20, height: Math.abs(at.y - inner.y) + 20 };
}

/**
 * Those that matter most come first, and so get the best places for their names.
 * @param {Network} network
 * @param {Viewport} view
 * @param {Heard | undefined} alone
 */
function sectorsInView(network, view, alone) {
  /** @param {Heard} row */
  const weight = (row) => (row === alone ? 2 : network.areas.get(row.number)?.share ?? 0);
  const heard = [...network.heard.values()].filter((row) => row.mast).sort((a, b) => weight(b) - weight(a));
  /** @type {(Listing & Partial<Heard>)[]} */
  const all = [...heard, ...network.unheard];
  /** @type {Sector[]} */
  const sectors = [];
  for (const row of all) {
    if (!row.mast || sectors.length === MOST_SECTORS) continue;
    const at = view.toScreen(toMetres(network.best.grid, row.mast));
    if (at.x < -WEDGE_PX || at.y < -WEDGE_PX || at.x > view.width + WEDGE_PX || at.y > view.height + WEDGE_PX) continue;
    const antenna = row.mast.antenna && row.mast.antenna.beamwidth_deg < 360 ? row.mast.antenna : undefined;
    const covered = sectors.filter((other) => Math.hypot(other.at.x - at.x, other.at.y - at.y) < 4 && facesAlike(other.antenna, antenna)).length;
    sectors.push({
      id: row.id, at, antenna, colour: row.heard_as === undefined ? undefined : row.fit?.colour ?? NO_MAP,
      chosen: row === alone, faint: alone ? row !== alone : row.heard_as === undefined,
      radius: (antenna ? WEDGE_PX : OMNI_PX) + NESTING_PX * Math.min(covered, MOST_NESTED),
    });
  }
  return sectors;
}

/**
 * @param {Antenna | undefined} a
 * @param {Antenna | undefined} b
 */
function facesAlike(a, b) {
  return a && b ? Math.cos((a.azimuth_deg - b.azimuth_deg) * RADIANS) > Math.cos(20 * RADIANS) : a === b;
}

/**
 * @param {Point} from
 * @param {number} bearingDeg
 * @param {number} px
 */
function towards(from, bearingDeg, px) {
  return { x: from.x + px * Math.sin(bearingDeg * RADIANS), y: from.y - px * Math.cos(bearingDeg * RADIANS) };
}

/**
 * @param {Pen} g
 * @param {string} inside
 * @param {string} outline
 * @param {number} lineWidth
 */
function paint(g, inside, outline, lineWidth) {
  Object.assign(g, { fillStyle: inside, strokeStyle: outline, lineWidth });
  g.fill();
  g.stroke();
}

/**
 * @param {Pen} g
 * @param {Sector} sector
 */
function drawWedge(g, { at, antenna, radius, colour, faint }) {
  g.globalAlpha = faint ? 0.5 : 1;
  g.beginPath();
  if (antenna) {
    g.moveTo(at.x, at.y);
    g.arc(at.x, at.y, radius, (antenna.azimuth_deg - 90 - antenna.beamwidth_deg / 2) * RADIANS, (antenna.azimuth_deg - 90 + antenna.beamwidth_deg / 2) * RADIANS);
    g.closePath();
  } else {
    g.arc(at.x, at.y, radius, 0, 2 * Math.PI);
  }
  // The white rim parts a sector from the area that it serves, which has its colour.
  paint(g, "transparent", "#fff", 4);
  paint(g, colour ?? "#ffffff60", INK, 1.25);
}

/**
 * Draws a name in the first free place, if there is one: on the anchor, or with a bearing, beyond it.
 * @param {Pen} g
 * @param {Viewport} view
 * @param {Box[]} taken gains its box.
 * @param {Pick<Sector, "id" | "colour" | "chosen" | "faint">} owner
 * @param {Point} anchor
 * @param {number} [bearingDeg]
 */
function drawLabel(g, view, taken, { id, colour, chosen, faint }, anchor, bearingDeg) {
  const text = clipped(id);
  const [width, height] = [g.measureText(text).width + (colour ? 20 : 10), LABEL_HEIGHT_PX];
  const way = bearingDeg === undefined ? { x: 0, y: 0 } : towards({ x: 0, y: 0 }, bearingDeg, 1);
  const middle = { x: anchor.x + Math.min(Math.max(2 * way.x, -1), 1) * (width / 2 + 4), y: anchor.y + way.y * (height / 2 + 6) };
  const outwards = way.y > 0 ? 1 : -1;
  const box = (bearingDeg === undefined ? [0] : [0, 1, -1, 2, -2, 3, -3])
    .map((rows) => ({ x: middle.x - width / 2, y: middle.y - height / 2 + outwards * rows * (height + 3), width, height }))
    .find((b) => b.x >= 0 && b.y >= 0 && b.x + width <= view.width && b.y + height <= view.height && !taken.some((other) => overlap(b, other)));
  if (!box) return false;
  taken.push(box);

  g.globalCompositeOperation = "destination-over"; // behind the labels that it passes
  g.beginPath();
  g.moveTo(anchor.x, anchor.y);
  g.lineTo(Math.min(Math.max(anchor.x, box.x), box.x + width), Math.min(Math.max(anchor.y, box.y), box.y + height));
  paint(g, "transparent", INK, 1);
  g.globalCompositeOperation = "source-over";
  g.beginPath();
  g.roundRect(box.x, box.y, width, height, 4);
  paint(g, chosen ? INK : "#fff", "#17202e70", 1);
  if (colour) {
    g.fillStyle = colour;
    g.fillRect(box.x + 4, box.y + 5, 8, 8);
  }
  Object.assign(g, { fillStyle: chosen ? "#fff" : (faint && MUTED) || INK, textAlign: "right" });
  g.fillText(text, box.x + width - 5, box.y + height / 2 + 1);
  return true;
}

/**
 * @param {Box} a
 * @param {Box} b
 */
export function overlap(a, b) {
  return a.x < b.x + b.width + 1 && b.x < a.x + a.width + 1 && a.y < b.y + b.height + 1 && b.y < a.y + a.height + 1;
}

// What says where the map is: streets, water, contours, and a grid of latitude and longitude.
import { FONT } from "./dom.js";
/** @import {Grid, Site} from "./types.js" */
/** @import {Viewport} from "./viewport.js" */
/** @typedef {CanvasRenderingContext2D} Pen */
/** @typedef {{lines: Record<string, number[][]>, water: number[][][], credit: string}} Answer See basemap.go. */

/** In the order of drawing: a kind's width in pixels, and its colours around the map and, translucent, on it. */
const STYLES = /** @type {const} */ ([
  ["contour", 0.8, "transparent", "#3a220850"],
  ["waterway", 1.8, "#8fc1e3", "#9cd3f5e0"],
  ["path", 0.8, "#c5ccd6", "#ffffff60"],
  ["railway", 1, "#9aa3b1", "#90909090"],
  ["street", 1.6, "#fff", "#ffffff90"],
  ["main_road", 3, "#fff", "#ffffffb0"],
]);
const WATER = { around: "#bcdcf2", on: "#9cd3f540", shore: "#9cd3f5e0" };
const GRATICULE = { line: "#17202e26", text: "#3a4558", ground: "#ffffffc8", gapPx: 170 };
const RETRY_MS = 5000;

export class Basemap {
  credit = "";
  /** Counts changes. */
  version = 0;
  /** @type {Map<string, Path2D>} */
  #lines = new Map();
  #water = new Path2D();
  /** @type {Site | undefined} */
  #site;
  #instance = "";
  #redraw;

  /** @param {() => void} redraw */
  constructor(redraw) {
    this.#redraw = redraw;
  }

  /**
   * Fetches a site's basemap, unless that has been done.
   * @param {string} survey
   * @param {Site} site
   */
  follow(survey, site) {
    if (site === this.#site) return;
    if (site.instance !== this.#instance) this.#take({ lines: {}, water: [], credit: "" });
    [this.#site, this.#instance] = [site, site.instance];
    fetch(`basemap?${new URLSearchParams({ survey })}`)
      .then((response) => response.json())
      .then((answer) => {
        if (site === this.#site) this.#take(answer);
        this.#redraw();
      })
      .catch(() => setTimeout(() => {
        if (site === this.#site) this.#site = undefined;
      }, RETRY_MS));
  }

  /** @param {Answer} answer */
  #take({ lines, water, credit }) {
    this.#lines = new Map(Object.entries(lines).map(([kind, all]) => [kind, pathOf(all, false)]));
    this.#water = pathOf(water.flat(), true);
    this.credit = credit;
    this.version++;
  }

  /**
   * @param {Pen} g draws in metres.
   * @param {number} pxPerM
   * @param {boolean} onMap means that the cells' colours must show through.
   */
  draw(g, pxPerM, onMap) {
    g.save();
    g.lineCap = "round";
    g.fillStyle = onMap ? WATER.on : WATER.around;
    g.fill(this.#water, "evenodd");
    g.strokeStyle = WATER.shore;
    g.stroke(this.#water);
    for (const [kind, widthPx, around, on] of STYLES) {
      const path = this.#lines.get(kind);
      if (!path) continue;
      if (around === "#fff") {
        Object.assign(g, { lineWidth: (widthPx + 1.5) / pxPerM, strokeStyle: onMap ? "#17202e30" : "#b4bcc9" });
        g.stroke(path);
      }
      Object.assign(g, { lineWidth: widthPx / pxPerM, strokeStyle: onMap ? on : around });
      g.stroke(path);
    }
    g.restore();
  }
}

/**
 * @param {number[][]} lines
 * @param {boolean} closed
 */
function pathOf(lines, closed) {
  const path = new Path2D();
  for (const line of lines) {
    path.moveTo(line[0], line[1]);
    for (let i = 2; i < line.length; i += 2) path.lineTo(line[i], line[i + 1]);
    if (closed) path.lineTo(line[0], line[1]);
  }
  return path;
}

/**
 * Meridians are named along the top of the window, and parallels along its left.
 * @param {Pen} g draws in pixels.
 * @param {Grid} grid
 * @param {Viewport} view
 */
export function drawGraticule(g, grid, view) {
  const [low, high] = [view.toGround({ x: 0, y: view.height }), view.toGround({ x: view.width, y: 0 })];
  Object.assign(g, { font: `10px ${FONT}`, textAlign: "center", textBaseline: "middle" });
  /** @type {(text: string, lengthPx: number, alongPx: number) => void} */
  const line = (text, lengthPx, alongPx) => {
    const width = g.measureText(text).width + 6;
    g.fillStyle = GRATICULE.line;
    g.fillRect(alongPx, 0, 1, lengthPx);
    g.fillStyle = GRATICULE.ground;
    g.fillRect(alongPx - width / 2, 0, width, 12);
    g.fillStyle = GRATICULE.text;
    g.fillText(text, alongPx, 7);
  };
  for (const { atM, label } of roundDegrees(grid.west, grid.cell_lon_deg / grid.cell_m, low.x, high.x, view.pxPerM, "EW")) {
    line(label, view.height, Math.round(view.toScreen({ x: atM, y: 0 }).x));
  }
  g.rotate(-Math.PI / 2);
  for (const { atM, label } of roundDegrees(grid.south, grid.cell_lat_deg / grid.cell_m, low.y, high.y, view.pxPerM, "NS")) {
    line(label, view.width, -Math.round(view.toScreen({ x: 0, y: atM }).y));
  }
  g.rotate(Math.PI / 2);
}

/**
 * @param {number} cornerDeg
 * @param {number} degPerM
 * @param {number} fromM
 * @param {number} toM
 * @param {number} pxPerM
 * @param {string} sides are the letters for positive and negative degrees.
 */
function roundDegrees(cornerDeg, degPerM, fromM, toM, pxPerM, sides) {
  const least = (GRATICULE.gapPx / pxPerM) * degPerM;
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = ([1, 2, 5].find((k) => k * decade >= least) ?? 10) * decade;
  const decimals = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
  const lines = [];
  for (let i = Math.ceil((cornerDeg + fromM * degPerM) / step); i * step <= cornerDeg + toM * degPerM; i++) {
    const deg = i * step - 360 * Math.round((i * step) / 360);
    lines.push({ atM: (i * step - cornerDeg) / degPerM, label: `${Math.abs(deg).toFixed(decimals)}° ${sides[deg < 0 ? 1 : 0]}` });
  }
  return lines;
}

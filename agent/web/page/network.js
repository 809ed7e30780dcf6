// What the server has said of a network: its transmitters, and who serves where at one height.
import { Cells, levelAt } from "./cells.js";
/** @import {Events, Grid, Heard, Listing} from "./types.js" */

/** As in model/network. */
export const OVERLAP_DB = 6;
export const MOST_RIVALS = 16;
const SERVICE_BYTES = 7;

/** Its estimate and uncertainty are the best server's, and its measurements each cell's strongest. */
export class BestCells extends Cells {
  /** @type {Set<number>} The first cell of each tile that has come. */
  #tiles = new Set();
  #arrived = 0;

  /** @param {Grid} grid */
  constructor(grid) {
    super(grid);
    const none = () => new Float32Array(grid.cols * grid.rows).fill(NaN);
    /** The best server's number, or zero. */
    this.server = new Uint32Array(grid.cols * grid.rows);
    this.probability = none();
    this.margin = none();
    this.sir = none();
    this.overlap = none();
  }

  /** @param {Events["best"]} tile */
  takeBest(tile) {
    this.takeMap(tile);
    const bytes = atob(tile.service);
    if (!this.#tiles.has(this.indexOf(tile, 0))) this.#arrived += bytes.length / SERVICE_BYTES;
    this.#tiles.add(this.indexOf(tile, 0));
    this.hasMap = this.#arrived === this.server.length; // a large one takes a while, and a part must not pass for the whole
    for (let i = 0, at = 0; at < bytes.length; i++, at += SERVICE_BYTES) {
      const index = this.indexOf(tile, i);
      const overlap = bytes.charCodeAt(at + 6);
      this.margin[index] = levelAt(bytes, at);
      this.sir[index] = levelAt(bytes, at + 2);
      this.server[index] = overlap ? tile.servers[bytes.charCodeAt(at + 4)] : 0;
      this.probability[index] = overlap ? bytes.charCodeAt(at + 5) : NaN;
      this.overlap[index] = overlap || NaN;
    }
  }
}

/** @typedef {{share: number, x: number, y: number}} Area A server's share of the mapped cells, and a place within it, in metres. */

export class Network {
  /** @type {Map<number, Heard>} */
  heard = new Map();
  /** @type {Events["listings"]} */
  listings = { listed: [] };
  /** @type {Events["network"]} */
  state = { mark: "" };
  /** Counts changes of the transmitters. */
  version = 0;
  /** @type {Map<number, Area> | undefined} */
  #areas;

  /** @param {Grid} grid */
  constructor(grid) {
    this.best = new BestCells(grid);
  }

  /** @param {Heard[]} rows */
  takeRows(rows) {
    for (const row of rows) this.heard.set(row.number, row);
    this.version++;
  }

  /** @param {Events["listings"]} listings */
  takeListings(listings) {
    this.listings = listings;
    this.version++;
  }

  /** @param {Events["best"]} tile */
  takeBest(tile) {
    this.best.takeBest(tile);
    this.#areas = undefined;
  }

  /** Makes room for another height's cells. */
  forgetCells() {
    this.best = new BestCells(this.best.grid);
    this.state = { ...this.state, mark: "" };
    this.#areas = undefined;
  }

  /** @param {string} heardAs */
  find(heardAs) {
    return heardAs ? [...this.heard.values()].find((row) => row.heard_as === heardAs) : undefined;
  }

  get mapped() {
    return [...this.heard.values()].filter((row) => row.fit);
  }

  /** @returns {Listing[]} */
  get unheard() {
    const matched = new Set([...this.heard.values()].filter((row) => row.listed).map((row) => row.id));
    return this.listings.listed.filter((listing) => !matched.has(listing.id));
  }

  /** By the server's number, the largest first. */
  get areas() {
    this.#areas ??= measureAreas(this.best);
    return this.#areas;
  }
}

/**
 * An area's place is the middle of the largest square that it holds, where a label is clearly its own.
 * @param {BestCells} best
 * @returns {Map<number, Area>}
 */
function measureAreas({ server, grid: { cols, cell_m: cellM } }) {
  /** @type {Map<number, {cells: number, side: number, corner: number}>} */
  const found = new Map();
  const sides = new Uint16Array(server.length);
  let mapped = 0;
  for (let i = 0; i < server.length; i++) {
    const own = server[i];
    if (!own) continue;
    const inside = i >= cols && i % cols > 0 && server[i - 1] === own && server[i - cols] === own && server[i - cols - 1] === own;
    sides[i] = 1 + (inside ? Math.min(sides[i - 1], sides[i - cols], sides[i - cols - 1]) : 0);
    const area = found.get(own) ?? { cells: 0, side: 0, corner: i };
    if (area.cells++ === 0) found.set(own, area);
    if (sides[i] > area.side) Object.assign(area, { side: sides[i], corner: i });
    mapped++;
  }
  return new Map([...found].sort(([, a], [, b]) => b.cells - a.cells).map(([number, { cells, side, corner }]) => (
    [number, { share: cells / mapped, x: ((corner % cols) + 1 - side / 2) * cellM, y: (Math.floor(corner / cols) + 1 - side / 2) * cellM }]
  )));
}

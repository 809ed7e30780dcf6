// The values of one height's cells, row by row from the south-west. NaN stands for none.
/** @import {Grid, LatLon, MapTile, MeasuredCell, Point} from "./types.js" */

const ABSENT = -32768;

export class Cells {
  /** @type {Map<number, MeasuredCell>} */
  measurements = new Map();
  /** @type {Map<number, MeasuredCell>} Where a transmitter's channel was scanned, with the weakest level reported. */
  scanned = new Map();
  hasMap = false;

  /** @param {Grid} grid */
  constructor(grid) {
    const none = () => new Float32Array(grid.cols * grid.rows).fill(NaN);
    this.grid = grid;
    this.estimate = none();
    this.uncertainty = none();
    this.measured = none();
  }

  /**
   * @param {MapTile} tile
   * @param {number} i counts the tile's cells.
   */
  indexOf(tile, i) {
    return (tile.row + Math.floor(i / tile.cols)) * this.grid.cols + tile.col + (i % tile.cols);
  }

  /** @param {MapTile} tile */
  takeMap(tile) {
    const bytes = atob(tile.levels);
    for (let i = 0; 4 * i < bytes.length; i++) {
      const index = this.indexOf(tile, i);
      this.estimate[index] = levelAt(bytes, 4 * i);
      this.uncertainty[index] = levelAt(bytes, 4 * i + 2);
    }
    this.hasMap = true;
  }

  /** @param {MeasuredCell[]} cells */
  takeMeasured(cells) {
    for (const cell of cells) {
      this.measured[cell.i] = cell.dbm;
      this.measurements.set(cell.i, cell);
    }
  }
}

/**
 * @param {string} bytes
 * @param {number} at
 */
export function levelAt(bytes, at) {
  const hundredths = ((bytes.charCodeAt(at) << 24) >> 16) | bytes.charCodeAt(at + 1);
  return hundredths === ABSENT ? NaN : hundredths / 100;
}

/**
 * @param {Grid} grid
 * @param {LatLon} position
 * @returns {Point}
 */
export function toMetres(grid, { lat, lon }) {
  const eastDeg = ((lon - grid.west + 540) % 360) - 180;
  return { x: (eastDeg / grid.cell_lon_deg) * grid.cell_m, y: ((lat - grid.south) / grid.cell_lat_deg) * grid.cell_m };
}

/**
 * The cell under a point, if any, with the position of its centre.
 * @param {Grid} grid
 * @param {Point} point
 */
export function cellAt(grid, point) {
  const col = Math.floor(point.x / grid.cell_m);
  const row = Math.floor(point.y / grid.cell_m);
  if (!(col >= 0 && col < grid.cols && row >= 0 && row < grid.rows)) return undefined;
  const lon = ((grid.west + (col + 0.5) * grid.cell_lon_deg + 540) % 360) - 180;
  return { col, row, index: row * grid.cols + col, lat: grid.south + (row + 0.5) * grid.cell_lat_deg, lon };
}

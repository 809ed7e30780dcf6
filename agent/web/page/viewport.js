// Which part of the ground is on the screen. North is up.
/** @import {Grid, Point} from "./types.js" */

/** Room for the controls that float over the map, in pixels. */
const MARGINS = { top: 62, bottom: 92, side: 16 };
const LARGEST_CELL_PX = 160;

export class Viewport {
  /** @type {Point} */
  centre = { x: 0, y: 0 };
  pxPerM = 1;
  width = 1;
  height = 1;
  /** Until someone pans or zooms, the whole area stays in view as the window changes. */
  whole = true;
  #limits = { min: 0, max: Infinity };

  /**
   * @param {Grid} grid
   * @param {number} width
   * @param {number} height
   */
  frame(grid, width, height) {
    Object.assign(this, { width, height });
    const widthM = grid.cols * grid.cell_m;
    const lengthM = grid.rows * grid.cell_m;
    const fitting = Math.min(Math.max(width - 2 * MARGINS.side, 50) / widthM, Math.max(height - MARGINS.top - MARGINS.bottom, 50) / lengthM);
    this.#limits = { min: fitting / 16, max: Math.max(LARGEST_CELL_PX / grid.cell_m, fitting) };
    if (!this.whole) return;
    this.pxPerM = fitting;
    this.centre = { x: widthM / 2, y: lengthM / 2 + (MARGINS.top - MARGINS.bottom) / 2 / fitting };
  }

  /** @param {Point} ground */
  toScreen({ x, y }) {
    return { x: this.width / 2 + (x - this.centre.x) * this.pxPerM, y: this.height / 2 - (y - this.centre.y) * this.pxPerM };
  }

  /** @param {Point} screen */
  toGround({ x, y }) {
    return { x: this.centre.x + (x - this.width / 2) / this.pxPerM, y: this.centre.y - (y - this.height / 2) / this.pxPerM };
  }

  /** @param {Point} ground */
  centreOn(ground) {
    this.centre = ground;
    this.whole = false;
  }

  /**
   * Zooms, and brings the ground that was at one place on the screen to another.
   * @param {Point} from
   * @param {Point} to
   * @param {number} zoom
   */
  move(from, to, zoom) {
    const held = this.toGround(from);
    this.pxPerM = Math.min(Math.max(this.pxPerM * zoom, this.#limits.min), this.#limits.max);
    const now = this.toGround(to);
    this.centreOn({ x: this.centre.x + held.x - now.x, y: this.centre.y + held.y - now.y });
  }

  /** Differs whenever the picture would. */
  get key() {
    return [this.centre.x, this.centre.y, this.pxPerM, this.width, this.height, devicePixelRatio].join();
  }
}

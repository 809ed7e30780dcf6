// The lower canvas: cells, basemap and buildings. It is drawn only when they or the viewport change.
import { drawGraticule } from "./basemap.js";
import { blank, context2d, find } from "./dom.js";
/** @import {Basemap} from "./basemap.js" */
/** @import {Cells} from "./cells.js" */
/** @import {Colouring} from "./colouring.js" */
/** @import {Grid, Site} from "./types.js" */
/** @import {Viewport} from "./viewport.js" */

const COLOURS = { area: "#f4f6f9", border: "#8d97a7", roof: "#d3d8e0", wall: "#5b6677", lowWall: "#17202e70", handover: "#ffffffc0" };

export class Ground {
  #canvas = find("ground", HTMLCanvasElement);
  /** One pixel for each cell. */
  #raster = document.createElement("canvas");
  /** @type {ImageData | undefined} */
  #image;
  #dense = false;
  /** @type {Path2D | undefined} */
  #borders;
  /** @type {{site?: Site, heightM?: number, tall: Path2D, low: Path2D}} */
  #outlines = { tall: new Path2D(), low: new Path2D() };

  /**
   * @param {Cells} cells
   * @param {Colouring} colouring
   * @param {boolean} dense means that only indoor cells are empty.
   * @param {Uint32Array} [servers] are parted by lines, since among many some colours are alike.
   */
  paint({ grid }, { present: values, pixel }, dense, servers) {
    this.#borders = servers && borders(servers, grid);
    this.#dense = dense;
    if (this.#image?.width !== grid.cols || this.#image.height !== grid.rows) {
      this.#image = new ImageData(grid.cols, grid.rows);
      Object.assign(this.#raster, { width: grid.cols, height: grid.rows });
    }
    const pixels = new Uint32Array(this.#image.data.buffer);
    for (let i = 0; i < values.length; i++) {
      const shown = dense && Number.isNaN(values[i]) ? outdoorNeighbour(values, grid.cols, i) : i;
      pixels[i] = Number.isNaN(values[shown]) ? 0 : pixel(shown);
    }
    context2d(this.#raster).putImageData(this.#image, 0, 0);
  }

  clear() {
    blank(this.#canvas);
  }

  /**
   * @param {Site} site
   * @param {number} heightM
   * @param {Viewport} view
   * @param {Basemap} basemap
   */
  draw(site, heightM, view, basemap) {
    const dense = this.#dense;
    const g = blank(this.#canvas);
    const { cols, rows, cell_m: cellM } = site.grid;
    const corner = view.toScreen({ x: 0, y: 0 });
    g.save();
    g.transform(view.pxPerM, 0, 0, -view.pxPerM, corner.x, corner.y);
    g.lineWidth = 1 / view.pxPerM;
    g.lineJoin = "round";

    basemap.draw(g, view.pxPerM, false);
    g.fillStyle = dense ? COLOURS.roof : COLOURS.area;
    g.fillRect(0, 0, cols * cellM, rows * cellM);
    g.imageSmoothingEnabled = cellM * view.pxPerM < 1;
    g.drawImage(this.#raster, 0, 0, cols * cellM, rows * cellM);
    g.save();
    g.beginPath();
    g.rect(0, 0, cols * cellM, rows * cellM);
    g.clip();
    basemap.draw(g, view.pxPerM, true);
    g.restore();
    g.strokeStyle = COLOURS.handover;
    if (this.#borders && cellM * view.pxPerM > 2) g.stroke(this.#borders);
    g.strokeStyle = COLOURS.border;
    g.strokeRect(0, 0, cols * cellM, rows * cellM);

    const { tall, low } = this.#outlinesAt(site, heightM);
    g.strokeStyle = COLOURS.lowWall;
    g.stroke(low);
    // Measured cells may lie indoors, by the receiver's error or the map's, and must not be hidden.
    g.globalAlpha = dense ? 1 : 0.55;
    g.fillStyle = COLOURS.roof;
    g.fill(tall);
    g.globalAlpha = 1;
    g.strokeStyle = COLOURS.wall;
    g.stroke(tall);
    g.restore();
    drawGraticule(g, site.grid, view);
  }

  /**
   * Sorts the buildings into those that reach a height and those below it.
   * @param {Site} site
   * @param {number} heightM
   */
  #outlinesAt(site, heightM) {
    if (this.#outlines.site === site && this.#outlines.heightM === heightM) return this.#outlines;
    this.#outlines = { site, heightM, tall: new Path2D(), low: new Path2D() };
    for (const building of site.buildings) {
      const path = building.height_m > heightM ? this.#outlines.tall : this.#outlines.low;
      building.rings_m.forEach((ring, i) => {
        // Wound so, courtyards are holes and overlapping parts are not.
        const points = isClockwise(ring) === (i === 0) ? ring : [...ring].reverse();
        path.moveTo(...points[points.length - 1]);
        for (const point of points) path.lineTo(...point);
      });
    }
    return this.#outlines;
  }
}

/**
 * @param {Uint32Array} servers
 * @param {Grid} grid
 */
function borders(servers, { cols, cell_m: cellM }) {
  const path = new Path2D();
  for (let i = 0; i < servers.length; i++) {
    if (!servers[i]) continue;
    const [x, y] = [(i % cols) * cellM, Math.floor(i / cols) * cellM];
    if (x > 0 && servers[i - 1] && servers[i - 1] !== servers[i]) {
      path.moveTo(x, y);
      path.lineTo(x, y + cellM);
    }
    if (y > 0 && servers[i - cols] && servers[i - cols] !== servers[i]) {
      path.moveTo(x, y);
      path.lineTo(x + cellM, y);
    }
  }
  return path;
}

/**
 * A cell whose centre is indoors may stick out of its building. It borrows a colour from next door,
 * so that walls are not fringed with gaps.
 * @param {Float32Array} values
 * @param {number} cols
 * @param {number} index
 */
function outdoorNeighbour(values, cols, index) {
  const col = index % cols;
  if (col > 0 && !Number.isNaN(values[index - 1])) return index - 1;
  if (col < cols - 1 && !Number.isNaN(values[index + 1])) return index + 1;
  if (index >= cols && !Number.isNaN(values[index - cols])) return index - cols;
  return index + cols < values.length ? index + cols : index;
}

/** @param {[number, number][]} ring */
function isClockwise(ring) {
  return ring.reduce((sum, [x, y], i) => {
    const [nextX, nextY] = ring[(i + 1) % ring.length];
    return sum + (nextX - x) * (nextY + y);
  }, 0) > 0;
}

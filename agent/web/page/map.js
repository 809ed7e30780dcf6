// The map with its controls. It works out what must be drawn again, and draws no more.
import { toMetres } from "./cells.js";
import { byId, find, setText } from "./dom.js";
import { powerUnit } from "./format.js";
import { watchGestures, ZOOM_STEP } from "./gestures.js";
import { Ground } from "./ground.js";
import { showLegend, showScaleBar, watchScaleFields } from "./legend.js";
import { drawMarkers } from "./markers.js";
import { showReadout } from "./readout.js";
import { Scale } from "./scale.js";
import { Viewport } from "./viewport.js";
/** @import {Cells} from "./cells.js" */
/** @import {Survey} from "./survey.js" */
/** @import {Point, Site} from "./types.js" */
/** @typedef {"estimate" | "uncertainty" | "measured"} Layer */

export class MapView {
  /** @type {Layer} */
  layer = "estimate";
  /** The device that the map keeps in its middle, if any. */
  following = "";
  /** The estimate and the measured cells share a scale, so that they can be compared. */
  powerScale = new Scale("power");
  #sigmaScale = new Scale("sigma");
  #view = new Viewport();
  #ground = new Ground();
  /** @type {Point | undefined} */
  #pointer;
  #instance = "";
  /** @type {Map<string, string>} */
  #drawn = new Map();
  #tracksBox = find("show-tracks", HTMLInputElement);
  #scatterersBox = find("show-scatterers", HTMLInputElement);

  /** @param {() => void} redraw */
  constructor(redraw) {
    /** @type {(from: Point, to: Point, zoom: number) => void} */
    const move = (from, to, zoom) => {
      if (zoom === 1) this.following = "";
      this.#view.move(from, to, zoom);
      redraw();
    };
    const fit = () => {
      this.following = "";
      this.#view.whole = true;
      redraw();
    };
    watchGestures(byId("markers"), {
      move, fit,
      point: (at) => {
        this.#pointer = at;
        redraw();
      },
    });
    const middle = () => ({ x: this.#view.width / 2, y: this.#view.height / 2 });
    byId("zoom-in").addEventListener("click", () => move(middle(), middle(), ZOOM_STEP));
    byId("zoom-out").addEventListener("click", () => move(middle(), middle(), 1 / ZOOM_STEP));
    byId("fit").addEventListener("click", fit);
    byId("overlays").addEventListener("change", redraw);
    watchScaleFields(() => this.#scale, redraw);
    new ResizeObserver(redraw).observe(byId("map"));
  }

  get #scale() {
    return this.layer === "uncertainty" ? this.#sigmaScale : this.powerScale;
  }

  /**
   * Brings the colour scales up to date with the cells.
   * @param {Survey} survey
   */
  adapt({ site, cells, versions }) {
    if (site && site.instance !== this.#instance) {
      this.#instance = site.instance;
      this.#view.whole = true;
      this.following = "";
      for (const scale of [this.powerScale, this.#sigmaScale]) scale.fitted = !scale.automatic;
    }
    if (!cells || !this.#changed("scales", versions.cells, this.#scale.fitted)) return;
    this.powerScale.follow(cells.hasMap ? cells.estimate : cells.measured);
    this.#sigmaScale.follow(cells.uncertainty);
  }

  /**
   * @param {Survey} survey
   * @param {number} layerIndex
   * @param {number} greyBelow is a power, or −Infinity.
   */
  draw(survey, layerIndex, greyBelow) {
    const { site, cells, versions } = survey;
    const view = this.#view;
    const heightM = site?.grid.heights_m[layerIndex] ?? 0;
    const shown = {
      tracks: this.#tracksBox.checked, scatterers: this.#scatterersBox.checked, heightM, pointer: this.#pointer,
      faintTracks: this.layer === "measured", // they run over those very cells
    };
    if (site && cells) {
      view.frame(site.grid, byId("map").clientWidth, byId("map").clientHeight);
      const followed = survey.rigs.get(this.following)?.status.position;
      if (followed) view.centreOn(toMetres(site.grid, followed));
      this.#drawGround(site, cells, versions.cells, heightM, greyBelow);
    } else {
      this.#ground.clear();
      byId("legend").hidden = true;
    }
    if (this.#changed("markers", versions.markers, versions.cells, view.key, JSON.stringify(shown))) drawMarkers(survey, view, shown);
    showReadout(survey, this.layer, view, this.#pointer);
    byId("scale").hidden = !site;
    byId("key-transmitter").hidden = !site?.transmitter;
    byId("key-next").hidden = ![...survey.rigs.values()].some((rig) => survey.isLive(rig) && rig.status.advice?.next?.length);
    const reason = whyEmpty(survey, this.layer);
    byId("waiting").hidden = !reason;
    setText(byId("waiting"), reason);
  }

  /**
   * @param {Site} site
   * @param {Cells} cells
   * @param {number} version
   * @param {number} heightM
   * @param {number} greyBelow
   */
  #drawGround(site, cells, version, heightM, greyBelow) {
    const scale = this.#scale;
    const repaint = this.#changed("raster", version, this.layer, scale.min, scale.max, scale.automatic, greyBelow);
    if (repaint) {
      const power = this.layer === "measured" ? cells.measured : cells.estimate;
      this.#ground.paint(cells, cells[this.layer], scale, (i) => power[i] < greyBelow, this.layer !== "measured" && cells.hasMap);
      showLegend(legendTitle(site, this.layer), scale);
    }
    if (this.#changed("view", this.#view.key) || repaint) {
      this.#ground.draw(site, heightM, this.#view);
      showScaleBar(this.#view.pxPerM);
    }
  }

  /**
   * Whether what a part depends on differs from the last time that it asked.
   * @param {string} part
   * @param {...(string | number | boolean)} inputs
   */
  #changed(part, ...inputs) {
    const before = this.#drawn.get(part);
    this.#drawn.set(part, inputs.join());
    return before !== inputs.join();
  }
}

/**
 * @param {Site} site
 * @param {Layer} layer
 */
function legendTitle({ level }, layer) {
  if (layer === "uncertainty") return "Uncertainty, dB (one sigma)";
  return `${layer === "estimate" ? "Estimated" : "Measured"} power, ${powerUnit(level)}${level === "relative" ? " (relative)" : ""}`;
}

/**
 * @param {Survey} survey
 * @param {Layer} layer
 */
function whyEmpty({ overview, cells }, layer) {
  if (!overview) return "";
  if (!cells) return overview.collector ? "Waiting for a rig to send its site" : "Waiting for the first fix, to place the area";
  if (layer === "measured") return cells.measurements.size > 0 ? "" : "Nothing has been measured at this height yet";
  return cells.hasMap ? "" : "Waiting for the first estimate";
}

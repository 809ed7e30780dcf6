// The map with its controls. It works out what must be drawn again, and draws no more.
import { Basemap } from "./basemap.js";
import { toMetres } from "./cells.js";
import { colouring } from "./colouring.js";
import { byId, find, setText } from "./dom.js";
import { watchGestures, ZOOM_STEP } from "./gestures.js";
import { Ground } from "./ground.js";
import { legendTitle } from "./layers.js";
import { showLegend, showScaleBar, watchScaleFields } from "./legend.js";
import { estimates } from "./location.js";
import { drawMarkers } from "./markers.js";
import { showReadout } from "./readout.js";
import { Scale } from "./scale.js";
import { whyUnmapped } from "./transmitters.js";
import { Viewport } from "./viewport.js";
/** @import {Cells} from "./cells.js" */
/** @import {Survey} from "./survey.js" */
/** @import {Point, Site} from "./types.js" */
/** @import {Layer} from "./layers.js" */

export class MapView {
  /** @type {Layer} */
  layer = "estimate";
  /** The device that the map keeps in its middle, if any. */
  following = "";
  /** The estimate and the measured cells share a scale, so that they can be compared. */
  powerScale = new Scale("power");
  #sigmaScale = new Scale("sigma");
  /** @type {Partial<Record<Layer, Scale>>} */
  #scales = {
    uncertainty: this.#sigmaScale,
    probability: new Scale("power", { min: 0, max: 100 }),
    margin: new Scale("power", { min: 0, max: 20 }),
    sir: new Scale("power", { min: -5, max: 25 }),
  };
  #view = new Viewport();
  #ground = new Ground();
  #basemap;
  /** @type {Point | undefined} */
  #pointer;
  #instance = "";
  /** @type {Map<string, string>} */
  #drawn = new Map();
  #tracksBox = find("show-tracks", HTMLInputElement);
  #estimatesBox = find("show-estimates", HTMLInputElement);
  #scatterersBox = find("show-scatterers", HTMLInputElement);

  /** @param {() => void} redraw */
  constructor(redraw) {
    this.#basemap = new Basemap(redraw);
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
    return this.#scales[this.layer] ?? this.powerScale;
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
      estimates: this.#estimatesBox.checked, nameAreas: this.layer === "server",
      faintTracks: this.layer === "measured", // they run over those very cells
    };
    if (site && cells) {
      view.frame(site.grid, byId("map").clientWidth, byId("map").clientHeight);
      const followed = survey.rigs.get(this.following)?.status.position;
      if (followed) view.centreOn(toMetres(site.grid, followed));
      this.#basemap.follow(survey.overview?.survey ?? "", site);
      this.#drawGround(survey, site, cells, heightM, greyBelow);
    } else {
      this.#ground.clear();
      byId("legend").hidden = true;
    }
    if (this.#changed("markers", versions.markers, versions.cells, view.key, JSON.stringify(shown))) drawMarkers(survey, view, shown);
    showReadout(survey, this.layer, view, this.#pointer);
    byId("scale").hidden = !site;
    byId("credit").hidden = !site || !this.#basemap.credit;
    setText(byId("credit"), this.#basemap.credit);
    byId("key-transmitter").hidden = !site?.transmitter;
    byId("key-scatterers").hidden = Boolean(survey.best);
    byId("key-fitted").hidden = Boolean(survey.best) || !survey.model?.scatterers.some((scatterer) => scatterer.fitted);
    byId("key-estimate").hidden = estimates(survey).length === 0;
    byId("key-sector").hidden = !survey.network?.listings.listed.some((listing) => listing.mast);
    byId("key-next").hidden = ![...survey.rigs.values()].some((rig) => survey.isLive(rig) && rig.status.advice?.next?.length);
    const reason = whyEmpty(survey, this.layer);
    byId("waiting").hidden = !reason;
    setText(byId("waiting"), reason);
  }

  /**
   * @param {Survey} survey
   * @param {Site} site
   * @param {Cells} cells
   * @param {number} heightM
   * @param {number} greyBelow
   */
  #drawGround(survey, site, cells, heightM, greyBelow) {
    const scale = this.#scale;
    const repaint = this.#changed("raster", survey.versions.cells, this.layer, scale.min, scale.max, scale.automatic, greyBelow);
    if (repaint) {
      const { layer } = this;
      const colours = colouring(survey, cells, layer, scale, greyBelow);
      this.#ground.paint(cells, colours, layer !== "measured" && cells.hasMap, layer === "server" ? survey.best?.server : undefined);
      showLegend(legendTitle(site, layer, Boolean(survey.best)), layer === "server" || layer === "overlap" ? undefined : scale, colours.keys);
    }
    if (this.#changed("view", this.#view.key, this.#basemap.version) || repaint) {
      this.#ground.draw(site, heightM, this.#view, this.#basemap);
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
 * @param {Survey} survey
 * @param {Layer} layer
 */
function whyEmpty({ overview, cells, network, transmitter, alone }, layer) {
  if (!overview) return "";
  if (!cells) return overview.collector ? "Waiting for a rig to send its site" : "Waiting for the first fix, to place the area";
  if (network && transmitter && !alone) return "This transmitter has not been heard";
  if (alone && !alone.fit && layer !== "measured") return `This transmitter has ${whyUnmapped(alone)}`;
  if (layer === "measured") return cells.measurements.size > 0 ? "" : "Nothing has been measured at this height yet";
  return cells.hasMap ? "" : "Waiting for the first estimate";
}

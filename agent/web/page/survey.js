// All that the server has said about the chosen survey.
import { Cells } from "./cells.js";
import { Network } from "./network.js";
/** @import {ErrorPoint, Handlers, Model, Overview, Rig, Site, TrackPoint} from "./types.js" */

/** A rig sends its status every 2 s. */
const SILENT_AFTER_S = 10;
/** These stand out from the map's colours, and from one another for colour-blind readers. */
const RIG_COLOURS = ["#e8590c", "#1c7ed6", "#d6336c", "#17202e", "#a67c00", "#7048e8", "#0b8f8f"];

export class Survey {
  /** @type {Overview | undefined} */
  overview;
  /** @type {Site | undefined} */
  site;
  /** @type {Network | undefined} */
  network;
  /** The id, as heard, of the network's transmitter that is shown alone. It is empty for the whole network. */
  transmitter = "";
  /** @type {Cells | undefined} One transmitter's: the survey's only one, or the one shown alone. */
  #own;
  /** @type {Model | undefined} */
  model;
  /** @type {Map<string, Rig>} */
  rigs = new Map();
  /** @type {Map<string, TrackPoint[]>} */
  tracks = new Map();
  /** @type {ErrorPoint[]} */
  errors = [];
  /** These count changes, so that what has not changed is not drawn again. */
  versions = { cells: 0, markers: 0 };
  #nowS = 0;
  /** @type {Map<string, string>} */
  #colours = new Map();

  /** @type {Handlers} */
  handlers = {
    overview: (overview) => {
      if (overview.survey !== this.overview?.survey) this.forget();
      this.overview = overview;
    },
    site: (site) => {
      // After a reconnection to the same database, the map stays up while it is sent again.
      if (site.instance !== this.site?.instance) {
        this.#own = new Cells(site.grid);
        this.network = site.is_network ? new Network(site.grid) : undefined;
        this.model = undefined;
      }
      this.site = site;
      this.versions.cells++;
    },
    cells: ({ cells }) => {
      this.#own?.takeMeasured(cells);
      this.versions.cells++;
    },
    map: (tile) => {
      this.#own?.takeMap(tile);
      this.versions.cells++;
    },
    scanned: ({ cells }) => {
      for (const cell of cells) this.#own?.scanned.set(cell.i, cell);
      this.versions.cells++;
    },
    strongest: ({ cells }) => {
      this.network?.best.takeMeasured(cells);
      this.versions.cells++;
    },
    best: (tile) => {
      this.network?.takeBest(tile);
      this.versions.cells++;
    },
    listings: (listings) => this.network?.takeListings(listings),
    transmitters: ({ rows }) => this.network?.takeRows(rows),
    network: (state) => {
      if (this.network) this.network.state = state;
      this.versions.cells++; // a server's colour may have come
    },
    model: (model) => {
      this.model = model;
      this.versions.markers++;
    },
    rig: (rig) => {
      this.rigs.set(rig.device, rig);
      this.versions.markers++;
    },
    track: ({ device, from, points }) => {
      this.tracks.set(device, (this.tracks.get(device) ?? []).slice(0, from).concat(points));
      this.versions.markers++;
    },
    errors: ({ from, points }) => {
      this.errors = this.errors.slice(0, from).concat(points);
    },
    tick: (tick) => {
      this.#nowS = tick.now_s;
      this.versions.markers++;
    },
  };

  /** The network's cells, if those are shown. */
  get best() {
    return this.transmitter ? undefined : this.network?.best;
  }

  /** @returns {Cells | undefined} those that are shown. */
  get cells() {
    return this.best ?? this.#own;
  }

  get alone() {
    return this.network?.find(this.transmitter);
  }

  /** @param {string} transmitter */
  showAlone(transmitter) {
    if (transmitter === this.transmitter) return;
    this.transmitter = transmitter;
    this.#own = this.site && new Cells(this.site.grid);
    this.model = undefined;
    this.versions.cells++;
  }

  forget() {
    this.site = this.network = this.#own = this.model = undefined;
    this.forgetRigs();
    this.#colours.clear();
    this.versions.cells++;
  }

  /** A new stream sends these afresh, perhaps from a restarted server with other rigs and another clock. */
  forgetRigs() {
    this.errors = [];
    this.rigs.clear();
    this.tracks.clear();
    this.#nowS = 0;
  }

  /** Makes room for another height's cells. */
  forgetCells() {
    this.#own = this.site && new Cells(this.site.grid);
    this.network?.forgetCells();
    this.versions.cells++;
  }

  /** @param {Rig} rig */
  silentS(rig) {
    return rig.heard_s === undefined ? 0 : Math.max(0, this.#nowS - rig.heard_s);
  }

  /**
   * Whether a rig's status describes the present.
   * @param {Rig} rig
   */
  isLive(rig) {
    return rig.status.online && this.silentS(rig) < SILENT_AFTER_S && !this.overview?.broker_down;
  }

  /** @param {string} device */
  colourOf(device) {
    const colour = this.#colours.get(device) ?? RIG_COLOURS[this.#colours.size % RIG_COLOURS.length];
    this.#colours.set(device, colour);
    return colour;
  }
}

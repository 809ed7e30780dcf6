// Each rig's health and advice.
import { toMetres } from "./cells.js";
import { byId, make, setChildren, setText } from "./dom.js";
import { count, distance, duration, fixed, powerUnit, short } from "./format.js";
/** @import {Survey} from "./survey.js" */
/** @import {Rig, Status} from "./types.js" */
/** @typedef {[verdict: "good" | "warn" | "bad" | "", text: string]} Health */

const COMPASS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

export class RigList {
  /** @type {Map<string, ReturnType<typeof makeRow>>} */
  #rows = new Map();
  #onFollow;

  /** @param {(device: string) => void} onFollow */
  constructor(onFollow) {
    this.#onFollow = onFollow;
  }

  /**
   * @param {Survey} survey
   * @param {string} following
   */
  show(survey, following) {
    const rigs = [...survey.rigs.values()].sort((a, b) => a.device.localeCompare(b.device, "en", { numeric: true }));
    const online = rigs.filter((rig) => survey.isLive(rig)).length;
    setText(byId("rigs-title"), survey.overview?.collector ? `Rigs: ${online} of ${rigs.length} online` : "Rig");
    if (rigs.length !== this.#rows.size || rigs.some((rig) => !this.#rows.has(rig.device))) {
      this.#rows = new Map(rigs.map(({ device }) => [device, makeRow(device, () => this.#onFollow(device))]));
      byId("rigs").replaceChildren(...[...this.#rows.values()].map((row) => row.element));
    }
    for (const rig of rigs) {
      const row = this.#rows.get(rig.device);
      if (!row) continue;
      row.dot.style.background = survey.colourOf(rig.device);
      setText(row.summary, summarise(rig));
      row.follow.setAttribute("aria-pressed", String(following === rig.device));
      setChildren(row.body, describe(survey, rig));
    }
  }
}

/**
 * @param {string} device
 * @param {() => void} onFollow
 */
function makeRow(device, onFollow) {
  const parts = { dot: make("i", ""), summary: make("span", ""), follow: make("button", "", "Follow"), body: make("div", "rig-body") };
  parts.follow.addEventListener("click", onFollow);
  const head = make("div", "rig-head", parts.dot, make("p", "", make("strong", "", device), parts.summary), parts.follow);
  return { ...parts, element: make("div", "rig", head, parts.body) };
}

/** @param {Rig} rig */
function summarise({ status, offset_db: offset }) {
  const cells = status.cells === undefined ? "" : count(status.cells, "cell");
  return offset === undefined ? cells : `${cells} · offset ${offset > 0 ? "+" : ""}${fixed(offset)} dB`;
}

/**
 * @param {Survey} survey
 * @param {Rig} rig
 */
function describe(survey, rig) {
  const live = survey.isLive(rig);
  /** @type {Health} */
  const unknown = ["", "unknown"];
  const parts = { Fix: live ? fixHealth(rig.status) : unknown, Sensor: live ? sensorHealth(rig.status) : unknown, Link: linkHealth(survey, rig) };
  const health = make("dl", "health", ...Object.entries(parts).map(([name, [verdict, text]]) => make("div", verdict, make("dt", "", name), make("dd", "", text))));
  const messages = make("ul", "messages");
  if (rig.left_out) messages.append(make("li", "bad", `Left out of the map: ${rig.left_out}`));
  if (live) messages.append(...messageItems(rig.status), ...adviceItems(rig.status, survey));
  return [health, messages];
}

/** @param {{problems?: string[], notices?: string[]}} source */
export function messageItems({ problems = [], notices = [] }) {
  const most = 12;
  return [...problems.slice(0, most).map((text) => make("li", "bad", text)), ...notices.slice(0, most).map((text) => make("li", "", text))];
}

/**
 * @param {Status} status
 * @returns {Health}
 */
function fixHealth({ position, gnss }) {
  if (!position) return ["bad", gnss?.up ? "no fix" : "no receiver"];
  if (position.satellites === undefined) return ["good", position.quality];
  return ["good", `${count(position.satellites, "satellite")}${position.quality === "standalone" ? "" : `, ${position.quality}`}`];
}

/**
 * @param {Status} status
 * @returns {Health}
 */
function sensorHealth({ sensor, power_dbm: power, level }) {
  if (!sensor?.up) return ["bad", "silent"];
  return power === undefined ? ["warn", "no value"] : ["good", `${fixed(power)} ${powerUnit(level)}`];
}

/**
 * @param {Survey} survey
 * @param {Rig} rig
 * @returns {Health}
 */
function linkHealth(survey, rig) {
  const { online, uplink } = rig.status;
  const backlogTiles = 50;
  if (!online) return ["bad", "offline"];
  if (!survey.isLive(rig)) return ["bad", `silent ${duration(survey.silentS(rig))}`];
  if (!uplink) return ["", "no broker"];
  if (!uplink.connected) return ["bad", `down, ${count(uplink.pending_tiles, "tile")} to send`];
  return uplink.pending_tiles > backlogTiles ? ["warn", `${count(uplink.pending_tiles, "tile")} to send`] : ["good", "connected"];
}

/**
 * @param {Status} status
 * @param {Survey} survey
 */
function adviceItems({ advice, position }, { site, overview, network }) {
  if (!advice) return [];
  const { expected_rmse_db: expected, target_rmse_db: target, target_reached: reached } = advice;
  const items = [];
  // The error card has the page's figure. A rig's differs if it has only its own cells, or plans on a blend of maps.
  if (expected !== undefined && (target !== undefined || overview?.collector)) {
    // A low expected error is not enough while the cells are few, bunched or badly predicted.
    const notYet = expected <= (target ?? 0) ? "not confirmed" : "not reached";
    const goal = target !== undefined && `Error target ${short(target)} dB ${reached ? "reached" : notYet}`;
    const own = (overview?.collector || network) && `This rig's planning map is at ±\u00a0${fixed(expected)}\u00a0dB`;
    items.push(make("li", reached ? "good" : "", [goal, own].filter(Boolean).join(". ")));
  }
  const [next, grid] = [advice.next?.[0], site?.grid];
  if (next && position && grid) {
    const [from, to] = [toMetres(grid, position), toMetres(grid, next)];
    const [east, north] = [to.x - from.x, to.y - from.y];
    const bearing = COMPASS.at(Math.round((4 * Math.atan2(east, north)) / Math.PI));
    const height = grid.heights_m.length > 1 ? `, ${short(next.height_m)} m above ground` : "";
    items.push(make("li", "", `Measure next ${distance(Math.round(Math.hypot(east, north)))} to the ${bearing}${height}`));
  }
  if (advice.note) items.push(make("li", "", advice.note));
  return items;
}

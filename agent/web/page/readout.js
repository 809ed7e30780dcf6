// The values of the cell under the pointer.
import { cellAt } from "./cells.js";
import { byId, make, setChildren, setText } from "./dom.js";
import { count, fixed, powerUnit } from "./format.js";
import { MOST_RIVALS, OVERLAP_DB } from "./network.js";
/** @import {Cells} from "./cells.js" */
/** @import {Layer} from "./layers.js" */
/** @import {Network} from "./network.js" */
/** @import {Survey} from "./survey.js" */
/** @import {MeasuredCell, Point} from "./types.js" */
/** @import {Viewport} from "./viewport.js" */
/** @typedef {[name: string, text: string | false | undefined, layer?: Layer]} Line */

/** Clear of a fingertip. */
const GAP_PX = 22;

/**
 * @param {Survey} survey
 * @param {Layer} layer
 * @param {Viewport} view
 * @param {Point | undefined} pointer
 */
export function showReadout(survey, layer, view, pointer) {
  const { site, cells, network } = survey;
  const box = byId("readout");
  const cell = site && pointer && cellAt(site.grid, view.toGround(pointer));
  box.hidden = !cell;
  if (!cell || !cells) return;

  const unit = powerUnit(site.level);
  const lines = network && survey.best ? networkLines(network, cell.index, unit) : ownLines(survey, cells, cell.index, unit);
  lines.push(["Position", `${cell.lat.toFixed(6)}, ${cell.lon.toFixed(6)}`]);
  const headline = lines.find((line) => line[2] === layer);
  const unmapped = cells.hasMap && (!survey.alone || survey.alone.fit) ? "Indoors" : "No estimate yet";
  setText(byId("readout-value"), headline?.[1] || (layer === "measured" ? "Not measured" : unmapped));
  setChildren(byId("readout-details"), lines.flatMap((line) => (line[1] && line !== headline ? [make("dt", "", line[0]), make("dd", "", line[1])] : [])));

  const { offsetWidth: width, offsetHeight: height } = box;
  const x = pointer.x + GAP_PX + width > view.width ? Math.max(pointer.x - GAP_PX - width, 0) : pointer.x + GAP_PX;
  const y = pointer.y - GAP_PX - height < 0 ? Math.max(Math.min(pointer.y + GAP_PX, view.height - height), 0) : pointer.y - GAP_PX - height;
  box.style.transform = `translate(${Math.round(x)}px, ${Math.round(y)}px)`;
}

/**
 * @param {MeasuredCell | undefined} cell
 * @param {string} unit
 */
const measured = (cell, unit) => cell && `${cell.bound ? "≤ " : ""}${fixed(cell.dbm)} ${unit}`;

/**
 * @param {Survey} survey
 * @param {Cells} cells
 * @param {number} i
 * @param {string} unit
 * @returns {Line[]}
 */
function ownLines({ site, network, alone }, cells, i, unit) {
  const power = cells.estimate[i];
  const mapped = !Number.isNaN(power);
  const [measurement, scan] = [cells.measurements.get(i), cells.scanned.get(i)];
  const transmitted = (alone ?? site?.transmitter)?.power_dbm;
  const server = network?.heard.get(network.best.server[i]);
  return [
    ["Estimate", mapped && `${fixed(power)} ${unit}`, "estimate"],
    ["Uncertainty", mapped && `± ${fixed(cells.uncertainty[i])} dB`, "uncertainty"],
    ["Channel gain", mapped && transmitted !== undefined && site?.level === "dbm" && `${fixed(power - transmitted)} dB`],
    ["Measured", measured(measurement, unit) ?? (scan && `Not heard: ≤ ${fixed(scan.dbm)} ${unit}`), "measured"],
    ["From", measurement && count(measurement.n, "reading")],
    ["Best server", network && server && (server === alone ? "this one" : `${server.id}, ${fixed(network.best.estimate[i])} ${unit}`)],
  ];
}

/**
 * @param {Network} network
 * @param {number} i
 * @param {string} unit
 * @returns {Line[]}
 */
function networkLines({ best, heard }, i, unit) {
  const served = best.server[i] !== 0;
  const measurement = best.measurements.get(i);
  const [margin, sir, overlap, probability] = [best.margin[i], best.sir[i], best.overlap[i], best.probability[i]];
  return [
    ["Best server", heard.get(best.server[i])?.id, "server"],
    ["Level", served && `${fixed(best.estimate[i])} ${unit}`, "estimate"],
    ["Uncertainty", served && `± ${fixed(best.uncertainty[i])} dB`, "uncertainty"],
    ["Probability", served && (probability > 99 ? "over 99 %" : `${probability} %`), "probability"],
    ["Margin", served && (Number.isNaN(margin) ? "no second server" : `${fixed(margin)} dB`), "margin"],
    ["SIR", served && (Number.isNaN(sir) ? "alone on its channel" : `${fixed(sir)} dB`), "sir"],
    [`Within ${OVERLAP_DB} dB`, served && `${count(overlap, "server")}${overlap >= MOST_RIVALS ? " or more" : ""}`, "overlap"],
    ["Measured", measured(measurement, unit), "measured"],
    ["Measured from", heard.get(measurement?.by ?? 0)?.id],
  ];
}

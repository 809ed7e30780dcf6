// The values of the cell under the pointer.
import { cellAt } from "./cells.js";
import { byId, make, setChildren, setText } from "./dom.js";
import { count, fixed, powerUnit } from "./format.js";
/** @import {Layer} from "./map.js" */
/** @import {Survey} from "./survey.js" */
/** @import {Point} from "./types.js" */
/** @import {Viewport} from "./viewport.js" */

/** Clear of a fingertip. */
const GAP_PX = 22;

/**
 * @param {Survey} survey
 * @param {Layer} layer
 * @param {Viewport} view
 * @param {Point | undefined} pointer
 */
export function showReadout({ site, cells }, layer, view, pointer) {
  const box = byId("readout");
  const cell = site && pointer && cellAt(site.grid, view.toGround(pointer));
  box.hidden = !cell;
  if (!cell || !cells) return;

  const unit = powerUnit(site.level);
  const power = cells.estimate[cell.index];
  const mapped = !Number.isNaN(power);
  const measurement = cells.measurements.get(cell.index);
  const values = {
    estimate: mapped && `${fixed(power)} ${unit}`,
    uncertainty: mapped && `± ${fixed(cells.uncertainty[cell.index])} dB`,
    measured: measurement && `${measurement.bound ? "≤ " : ""}${fixed(measurement.dbm)} ${unit}`,
  };
  const unmapped = cells.hasMap ? "Indoors" : "No estimate yet";
  setText(byId("readout-value"), values[layer] || (layer === "measured" ? "Not measured" : unmapped));

  const transmitted = site.transmitter?.power_dbm;
  const details = {
    Estimate: layer !== "estimate" && values.estimate,
    Uncertainty: layer !== "uncertainty" && values.uncertainty,
    "Channel gain": mapped && transmitted !== undefined && site.level === "dbm" && `${fixed(power - transmitted)} dB`,
    Measured: layer !== "measured" && values.measured,
    From: measurement && count(measurement.n, "reading"),
    Position: `${cell.lat.toFixed(6)}, ${cell.lon.toFixed(6)}`,
  };
  setChildren(byId("readout-details"), Object.entries(details).flatMap(([name, text]) => (text ? [make("dt", "", name), make("dd", "", text)] : [])));

  const { offsetWidth: width, offsetHeight: height } = box;
  const x = pointer.x + GAP_PX + width > view.width ? Math.max(pointer.x - GAP_PX - width, 0) : pointer.x + GAP_PX;
  const y = pointer.y - GAP_PX - height < 0 ? pointer.y + GAP_PX : pointer.y - GAP_PX - height;
  box.style.transform = `translate(${Math.round(x)}px, ${Math.round(y)}px)`;
}

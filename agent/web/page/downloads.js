// Links to the survey's exports.
import { byId, make, setChildren } from "./dom.js";
/** @import {Survey} from "./survey.js" */

const FORMATS = { tif: "GeoTIFF", geojson: "GeoJSON", kmz: "KMZ", csv: "CSV", png: "PNG" };
const EVERY_FORMAT = /** @type {(keyof typeof FORMATS)[]} */ (Object.keys(FORMATS));
/** @type {typeof EVERY_FORMAT} */
const SAMPLE_FORMATS = ["geojson", "csv"];

/** @param {Survey} survey */
export function showDownloads({ overview, cells, model, network, alone }) {
  const survey = overview?.survey ?? "";
  const measured = Boolean(cells?.measurements.size || model?.cells || network?.heard.size);
  /** @type {(name: string, part: string, ready: boolean, choice?: {transmitter: string}) => HTMLElement} */
  const row = (name, part, ready, choice) => make("p", "", make("span", "", name), ...(part === "samples" ? SAMPLE_FORMATS : EVERY_FORMAT).map((extension) => {
    const link = make("a", "", FORMATS[extension]);
    if (ready) Object.assign(link, { href: `download/${part}.${extension}?${new URLSearchParams({ survey, ...choice })}`, download: "" });
    return link;
  }));
  const mapped = network ? network.mapped.length > 0 : Boolean(model);
  const rows = [row(network ? "Maps" : "Map", "map", mapped), row("Cells", "cells", measured)];
  // Rigs send a collector their cells, but not their samples.
  if (!overview?.collector && !overview?.recorded) rows.push(row("Samples", "samples", measured));
  if (network) rows.unshift(make("h3", "", "All transmitters"), row("Best", "best", mapped));
  if (alone) {
    const choice = { transmitter: alone.heard_as };
    rows.unshift(make("h3", "", alone.id), row("Map", "map", true, choice), row("Cells", "cells", true, choice));
  }
  setChildren(byId("downloads"), rows);
}

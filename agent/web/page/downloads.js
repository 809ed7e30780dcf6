// Links to the survey's exports.
import { byId, make, setChildren } from "./dom.js";
/** @import {Survey} from "./survey.js" */

const FORMATS = { tif: "GeoTIFF", geojson: "GeoJSON", kmz: "KMZ", csv: "CSV", png: "PNG" };
const EVERY_FORMAT = /** @type {(keyof typeof FORMATS)[]} */ (Object.keys(FORMATS));

/** @param {Survey} survey */
export function showDownloads({ overview, cells, model }) {
  const query = new URLSearchParams({ survey: overview?.survey ?? "" });
  const measured = Boolean(cells?.measurements.size || model?.cells);
  /** @type {(part: string, formats: (keyof typeof FORMATS)[], ready: boolean) => HTMLElement} */
  const row = (part, formats, ready) => make("p", "", make("span", "", part), ...formats.map((extension) => {
    const link = make("a", "", FORMATS[extension]);
    if (ready) Object.assign(link, { href: `download/${part.toLowerCase()}.${extension}?${query}`, download: "" });
    return link;
  }));
  const rows = [row("Map", EVERY_FORMAT, Boolean(model)), row("Cells", EVERY_FORMAT, measured)];
  // Rigs send a collector their cells, but not their samples.
  if (!overview?.collector) rows.push(row("Samples", ["geojson", "csv"], measured));
  setChildren(byId("downloads"), rows);
}

// The map's expected error, now and as the survey has grown.
import { blank, byId, find, FONT, setText } from "./dom.js";
import { count, fixed, short, ticks } from "./format.js";
/** @import {Network} from "./network.js" */
/** @import {Survey} from "./survey.js" */
/** @import {ErrorPoint} from "./types.js" */

const COLOURS = { line: "#1f5fbf", area: "#1f5fbf18", grid: "#e6e9ef", text: "#5b6677", target: "#12724a" };
const MARGINS = { left: 36, right: 8, top: 8, bottom: 18 };

const chart = find("error-chart", HTMLCanvasElement);
let drawn = "";

/** @param {Survey} survey */
export function showModel({ model, errors, overview, rigs, network, best }) {
  if (network && best) {
    showBestServersError(network);
    return;
  }
  const rmse = model?.expected_rmse_db;
  showExpected(rmse, "over the whole map");
  const nearRoute = model?.cross_validated_rmse_db;
  setText(byId("error-near"), nearRoute ? `${fixed(nearRoute)} dB near the route (cross-validated)` : "");
  const scatterers = model ? model.scatterers.length + (model.scatterers_omitted ?? 0) : 0;
  const fitted = model?.scatterers.filter((scatterer) => scatterer.fitted).length || "none";
  const facts = model?.method ? [`Method ${model.method}`, count(model.cells, "cell"), scatterers > 0 && `${count(scatterers, "scatterer")} (${fitted} fitted)`] : [];
  setText(byId("model"), facts.filter(Boolean).join(" · "));

  // A rig's target is for its own map, not for a collector's joint one.
  const target = overview?.collector ? undefined : [...rigs.values()][0]?.status.advice?.target_rmse_db;
  const points = model && rmse && !network && !overview?.recorded ? [...errors.filter((point) => point.cells < model.cells), { cells: model.cells, rmse_db: rmse }] : [];
  chart.hidden = points.length === 0;
  const inputs = [points.length, model?.cells, rmse, target, chart.clientWidth].join();
  if (inputs !== drawn && !chart.hidden) drawChart(points, target);
  drawn = inputs;
}

/**
 * @param {number | undefined} expected
 * @param {string} scope says what it is the error of.
 */
function showExpected(expected, scope) {
  setText(byId("error"), expected ? `${fixed(expected)} dB` : "–");
  setText(byId("error-of"), expected ? `RMS, ${scope}` : "not yet known");
}

/**
 * The root mean square of the Uncertainty layer, which is also the figure that a report gives.
 * @param {Network} network
 */
function showBestServersError({ best, mapped }) {
  let [variance, cells] = [0, 0];
  for (const sigma of best.uncertainty) {
    if (Number.isNaN(sigma)) continue;
    variance += sigma ** 2;
    cells++;
  }
  showExpected(best.hasMap ? Math.sqrt(variance / cells) : undefined, "of the best server");

  const fits = mapped.flatMap((row) => (row.fit?.rmse_db ? [{ cells: row.cells, rmse: row.fit.rmse_db }] : []));
  const pooled = Math.sqrt(fits.reduce((sum, fit) => sum + fit.cells * fit.rmse ** 2, 0) / fits.reduce((sum, fit) => sum + fit.cells, 0));
  setText(byId("error-near"), pooled ? `One transmitter's level: ${fixed(pooled)} dB near the route (cross-validated, pooled over ${count(fits.length, "transmitter")})` : "");
  setText(byId("model"), best.grid.heights_m.length > 1 ? "The best server's error is for this height." : "");
  chart.hidden = true;
}

/**
 * @param {ErrorPoint[]} points
 * @param {number | undefined} target
 */
function drawChart(points, target) {
  const g = blank(chart);
  const [right, bottom] = [chart.clientWidth - MARGINS.right, chart.clientHeight - MARGINS.bottom];
  const last = points[points.length - 1];
  const highest = 1.1 * Math.max(target ?? 0, ...points.map((point) => point.rmse_db));
  /** @param {number} cells */
  const x = (cells) => MARGINS.left + ((right - MARGINS.left) * cells) / Math.max(last.cells, 1);
  /** @param {number} db */
  const y = (db) => bottom - ((bottom - MARGINS.top) * db) / highest;

  Object.assign(g, { font: `11px ${FONT}`, textAlign: "right", textBaseline: "middle", lineJoin: "round" });
  for (const db of ticks(0, highest, 4)) {
    g.fillStyle = COLOURS.grid;
    g.fillRect(MARGINS.left, Math.round(y(db)), right - MARGINS.left, 1);
    g.fillStyle = COLOURS.text;
    g.fillText(`${short(db)} dB`, MARGINS.left - 4, y(db));
  }
  g.fillText("cells", right, bottom + 11);
  g.textAlign = "center";
  for (const cells of ticks(0, Math.max(last.cells, 5), 5)) {
    if (x(cells) < right - 44) g.fillText(cells.toLocaleString("en"), x(cells), bottom + 11);
  }

  g.beginPath();
  for (const point of points) g.lineTo(x(point.cells), y(point.rmse_db));
  Object.assign(g, { strokeStyle: COLOURS.line, fillStyle: COLOURS.area, lineWidth: 2 });
  g.stroke();
  g.lineTo(x(last.cells), bottom);
  g.lineTo(x(points[0].cells), bottom);
  g.fill();
  g.beginPath();
  g.arc(x(last.cells), y(last.rmse_db), 3.5, 0, 2 * Math.PI);
  g.fillStyle = COLOURS.line;
  g.fill();

  if (target === undefined) return;
  Object.assign(g, { fillStyle: COLOURS.target, textAlign: "right" });
  for (let dash = MARGINS.left; dash < right; dash += 8) g.fillRect(dash, Math.round(y(target)), 4, 1);
  g.fillText("target", right, y(target) + (target > last.rmse_db ? -8 : 8));
}

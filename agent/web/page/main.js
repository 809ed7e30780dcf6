// Connects the stream, the user's choices and the parts of the page.
import { Connection } from "./connection.js";
import { Coverage } from "./coverage.js";
import { byId, find } from "./dom.js";
import { showDownloads } from "./downloads.js";
import { showFreshness, showHeader } from "./header.js";
import { MapView } from "./map.js";
import { showModel } from "./model.js";
import { RigList } from "./rigs.js";
import { Survey } from "./survey.js";
/** @import {Layer} from "./map.js" */

/** Events are drawn in batches, at most this often. The user's own actions are drawn at once. */
const BATCH_MS = 100;

const survey = new Survey();
const map = new MapView(() => requestFrame(false));
const coverage = new Coverage(() => requestFrame(false), saveChoices);
const rigList = new RigList((device) => {
  map.following = map.following === device ? "" : device;
  requestFrame(true);
});
const connection = new Connection(survey.handlers, () => survey.forgetRigs(), requestBatch);
const layerButtons = [...byId("layers").querySelectorAll("input")];

/** The survey is empty until someone chooses one. */
const chosen = { survey: "", layerIndex: 0 };
const pending = { batch: false, frame: false, panel: false };

function requestBatch() {
  if (pending.batch) return;
  pending.batch = true;
  setTimeout(() => {
    pending.batch = false;
    requestFrame(true);
  }, BATCH_MS);
}

/** @param {boolean} withPanel */
function requestFrame(withPanel) {
  pending.panel ||= withPanel;
  if (!pending.frame) requestAnimationFrame(draw);
  pending.frame = true;
}

function draw() {
  const withPanel = pending.panel;
  pending.frame = pending.panel = false;
  if (survey.site && chosen.layerIndex >= survey.site.grid.heights_m.length) choose(chosen.survey, 0);
  if (withPanel) {
    showHeader(survey, chosen.layerIndex);
    showFreshness(survey, connection.health());
    showModel(survey);
    rigList.show(survey, map.following);
    showDownloads(survey);
  }
  map.adapt(survey);
  coverage.show(survey, map.powerScale);
  map.draw(survey, chosen.layerIndex, coverage.greyBelow);
  // A collector may list another survey first by the time of a reconnection.
  if (survey.overview?.collector && survey.overview.survey && !chosen.survey) {
    chosen.survey = survey.overview.survey;
    connection.aim(chosen.survey, chosen.layerIndex);
  }
}

/**
 * @param {string} name
 * @param {number} layerIndex
 */
function choose(name, layerIndex) {
  if (name !== chosen.survey) {
    survey.forget();
    if (survey.overview) survey.overview.survey = name;
  }
  survey.forgetCells();
  Object.assign(chosen, { survey: name, layerIndex });
  connection.aim(name, layerIndex);
  connection.reopen();
  saveChoices();
  requestFrame(true);
}

/** The choices are kept in the address, so that a reload or a shared link shows the same. */
function saveChoices() {
  const choices = new URLSearchParams();
  if (chosen.survey) choices.set("survey", chosen.survey);
  if (chosen.layerIndex > 0) choices.set("height", String(chosen.layerIndex));
  if (map.layer !== "estimate") choices.set("layer", map.layer);
  if (!Number.isNaN(coverage.chosen)) choices.set("threshold", String(coverage.chosen));
  history.replaceState(null, "", choices.size === 0 ? location.pathname : `#${choices}`);
}

function restoreChoices() {
  const choices = new URLSearchParams(location.hash.slice(1));
  const button = layerButtons.find((each) => each.value === choices.get("layer")) ?? layerButtons[0];
  button.checked = true;
  map.layer = /** @type {Layer} */ (button.value);
  coverage.chosen = Number.parseFloat(choices.get("threshold") ?? "");
  choose(choices.get("survey") ?? "", Math.max(Number.parseInt(choices.get("height") ?? "", 10) || 0, 0));
}

for (const button of layerButtons) {
  button.addEventListener("change", () => {
    map.layer = /** @type {Layer} */ (button.value);
    saveChoices();
    requestFrame(false);
  });
}
const surveySelect = find("survey", HTMLSelectElement);
surveySelect.addEventListener("change", () => choose(surveySelect.value, 0));
const heightSelect = find("height", HTMLSelectElement);
heightSelect.addEventListener("change", () => choose(chosen.survey, Number(heightSelect.value)));
addEventListener("hashchange", restoreChoices);
restoreChoices();

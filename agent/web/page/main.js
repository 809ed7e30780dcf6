// Connects the stream, the user's choices and the parts of the page.
import { Connection } from "./connection.js";
import { Coverage } from "./coverage.js";
import { find } from "./dom.js";
import { showDownloads } from "./downloads.js";
import { showFreshness, showHeader } from "./header.js";
import { LayerChoice } from "./layers.js";
import { showFindings } from "./location.js";
import { MapView } from "./map.js";
import { showModel } from "./model.js";
import { RigList } from "./rigs.js";
import { Survey } from "./survey.js";
import { TransmitterList } from "./transmitters.js";

/** Events are drawn in batches, at most this often. The user's own actions are drawn at once. */
const BATCH_MS = 100;

const survey = new Survey();
const map = new MapView(() => requestFrame(false));
const coverage = new Coverage(() => requestFrame(false), saveChoices);
const rigList = new RigList((device) => {
  map.following = map.following === device ? "" : device;
  requestFrame(true);
});
const layers = new LayerChoice(() => {
  saveChoices();
  requestFrame(false);
});
const transmitterList = new TransmitterList(chooseTransmitter, () => requestFrame(true));
const connection = new Connection(streamQuery, survey.handlers, () => survey.forgetRigs(), requestBatch);

/** The survey is empty until someone chooses one. */
const chosen = { survey: "", layerIndex: 0 };
const pending = { batch: false, frame: false, panel: false };

function streamQuery() {
  return { survey: chosen.survey, layer: String(chosen.layerIndex), transmitter: survey.transmitter, mark: survey.network?.state.mark ?? "" };
}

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
    showFindings(survey);
    rigList.show(survey, map.following);
    transmitterList.show(survey);
    showDownloads(survey);
  }
  map.layer = layers.show(survey);
  map.adapt(survey);
  coverage.show(survey, map.powerScale);
  map.draw(survey, chosen.layerIndex, coverage.greyBelow);
  // A collector may list another survey first by the time of a reconnection.
  if (survey.overview?.collector) chosen.survey ||= survey.overview.survey;
}

/** @param {string} heardAs is empty for the whole network. */
function chooseTransmitter(heardAs) {
  if (heardAs === survey.transmitter) return;
  survey.showAlone(heardAs);
  connection.reopen();
  saveChoices();
  requestFrame(true);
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
  connection.reopen();
  saveChoices();
  requestFrame(true);
}

/** The choices are kept in the address, so that a reload or a shared link shows the same. */
function saveChoices() {
  const choices = new URLSearchParams();
  if (chosen.survey) choices.set("survey", chosen.survey);
  if (chosen.layerIndex > 0) choices.set("height", String(chosen.layerIndex));
  if (survey.transmitter) choices.set("transmitter", survey.transmitter);
  if (layers.chosen) choices.set("layer", layers.chosen);
  if (!Number.isNaN(coverage.chosen)) choices.set("threshold", String(coverage.chosen));
  history.replaceState(null, "", choices.size === 0 ? location.pathname : `#${choices}`);
}

function restoreChoices() {
  const choices = new URLSearchParams(location.hash.slice(1));
  layers.chosen = choices.get("layer") ?? "";
  survey.showAlone(choices.get("transmitter") ?? "");
  coverage.chosen = Number.parseFloat(choices.get("threshold") ?? "");
  choose(choices.get("survey") ?? "", Math.max(Number.parseInt(choices.get("height") ?? "", 10) || 0, 0));
}

const surveySelect = find("survey", HTMLSelectElement);
surveySelect.addEventListener("change", () => {
  survey.showAlone("");
  choose(surveySelect.value, 0);
});
const heightSelect = find("height", HTMLSelectElement);
heightSelect.addEventListener("change", () => choose(chosen.survey, Number(heightSelect.value)));
addEventListener("hashchange", restoreChoices);
restoreChoices();

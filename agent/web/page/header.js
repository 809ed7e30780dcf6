// The top of the page: which survey it shows, and whether that is live.
import { byId, find, make, setChildren, setText } from "./dom.js";
import { count, distance, duration, frequency, short } from "./format.js";
import { messageItems } from "./rigs.js";
/** @import {Connection} from "./connection.js" */
/** @import {Survey} from "./survey.js" */

/**
 * @param {Survey} survey
 * @param {number} layerIndex
 */
export function showHeader({ overview, site, network }, layerIndex) {
  const name = overview?.survey ?? "";
  const title = name ? `${name} · cgmap` : "cgmap";
  if (document.title !== title) document.title = title;
  setText(byId("title"), name || "cgmap");
  document.body.classList.toggle("is-collector", Boolean(overview?.collector));
  byId("rigs-card").hidden = byId("key-tracks").hidden = Boolean(overview?.recorded);
  const names = [...new Set([...(overview?.surveys ?? []), name])].filter(Boolean);
  byId("title").hidden = offer("survey", names.map((each) => [each, each]), name);
  const heights = site?.grid.heights_m ?? [];
  offer("height", heights.map((heightM, i) => [String(i), `${short(heightM)} m above ground`]), String(layerIndex));

  const facts = site ? [
    network && count(network.heard.size, "transmitter"),
    site.transmitter && frequency(site.transmitter.frequency_hz),
    `${distance(site.grid.cols * site.grid.cell_m)} × ${distance(site.grid.rows * site.grid.cell_m)}`,
    `${short(site.grid.cell_m)} m cells`,
    heights.length === 1 && `${short(heights[0])} m above ground`,
    site.level === "relative" && "not calibrated",
  ] : [];
  setText(byId("facts"), facts.filter(Boolean).join("\u2002·\u2002"));

  const omitted = site?.buildings_omitted ? [`not drawn: the outermost ${count(site.buildings_omitted, "building")}`] : [];
  const { problem, warnings = [] } = network?.state ?? {};
  const problems = [...(overview?.problems ?? []), ...(problem ? [problem] : [])];
  setChildren(byId("messages"), messageItems({ problems, notices: [...(overview?.notices ?? []), ...omitted, ...warnings] }));
}

/**
 * Fills a selector, which is shown only if there is a choice.
 * @param {string} id
 * @param {[value: string, label: string][]} choices
 * @param {string} chosen
 */
function offer(id, choices, chosen) {
  const select = find(id, HTMLSelectElement);
  setChildren(select, choices.map(([value, label]) => Object.assign(make("option", "", label), { value })));
  if (select.value !== chosen) select.value = chosen;
  select.hidden = choices.length < 2;
  return !select.hidden;
}

/**
 * @param {Survey} survey
 * @param {ReturnType<Connection["health"]>} health
 */
export function showFreshness(survey, health) {
  const cutOff = whyCutOff(survey, health);
  const rigs = [...survey.rigs.values()];
  const idle = !cutOff && rigs.length > 0 && !rigs.some((rig) => survey.isLive(rig));
  const warning = idle ? "No rig of this survey is being heard. This is the last that they sent." : cutOff;
  const live = health.state === "live" && !warning;
  setText(byId("link"), warning ? "Stale" : (live && (survey.overview?.recorded ? "Recorded" : "Live")) || "Connecting");
  byId("link").className = `pill ${warning ? "stale" : health.state}`;
  setText(byId("stale"), warning);
  byId("stale").hidden = !warning;
  document.body.classList.toggle("is-stale", Boolean(cutOff));
  document.body.classList.toggle("is-idle", idle);
}

/**
 * @param {Survey} survey
 * @param {ReturnType<Connection["health"]>} health
 */
function whyCutOff(survey, { state, silentS, everHeard }) {
  const age = everHeard ? `What you see is ${duration(silentS)} old. ` : "";
  if (state === "refused") return `${age}The server refuses this page: too many are open, or its token has changed and you must reload.`;
  if (state === "lost") return `${age}There is no connection to the server. Trying again…`;
  return survey.overview?.broker_down ? "The collector cannot reach the broker. This is the last that it heard." : "";
}

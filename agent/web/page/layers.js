// What the map can show, and the controls that choose it.
import { byId, find, make, setChildren, setText } from "./dom.js";
import { powerUnit } from "./format.js";
import { OVERLAP_DB } from "./network.js";
/** @import {Survey} from "./survey.js" */
/** @import {Site} from "./types.js" */
/** @typedef {"estimate" | "uncertainty" | "measured"} OwnLayer */
/** @typedef {OwnLayer | "server" | "probability" | "margin" | "sir" | "overlap"} Layer */

/** The first of each is the default. */
const OWN = { estimate: "Estimate", uncertainty: "Uncertainty", measured: "Measured" };
const NETWORK = {
  server: "Best server", estimate: "Level", uncertainty: "Uncertainty", probability: "Probability", margin: "Margin", sir: "SIR", overlap: "Overlap", measured: "Measured",
};

export class LayerChoice {
  /** Empty for the default. One that is not on offer waits until it is. */
  chosen = "";
  /** @type {Record<string, string>} */
  #offered = {};
  /** A narrow screen has no room for all of a network's buttons. */
  #select = find("layer-list", HTMLSelectElement);

  /** @param {() => void} onChosen */
  constructor(onChosen) {
    for (const control of [byId("layers"), this.#select]) {
      control.addEventListener("change", ({ target }) => {
        const { value } = /** @type {HTMLInputElement | HTMLSelectElement} */ (target);
        this.chosen = value === Object.keys(this.#offered)[0] ? "" : value;
        onChosen();
      });
    }
  }

  /**
   * @param {Survey} survey
   * @returns {Layer} the one to draw.
   */
  show(survey) {
    const offered = survey.best ? NETWORK : OWN;
    if (offered !== this.#offered) {
      this.#offered = offered;
      const entries = Object.entries(offered);
      byId("layers").replaceChildren(...entries.map(([value, name]) => (
        make("label", "", Object.assign(make("input", ""), { type: "radio", name: "layer", value }), make("span", "", name))
      )));
      setChildren(this.#select, entries.map(([value, name]) => Object.assign(make("option", "", name), { value })));
      byId("map").classList.toggle("many-layers", offered === NETWORK);
    }
    byId("map").classList.toggle("is-network", Boolean(survey.network));
    const layer = Object.hasOwn(offered, this.chosen) ? this.chosen : Object.keys(offered)[0];
    for (const button of byId("layers").querySelectorAll("input")) button.checked = button.value === layer;
    if (this.#select.value !== layer) this.#select.value = layer;
    byId("alone").hidden = !survey.network || !survey.transmitter;
    setText(byId("alone-id"), survey.alone?.id ?? survey.transmitter);
    return /** @type {Layer} */ (layer);
  }
}

/**
 * @param {Site} site
 * @param {Layer} layer
 * @param {boolean} ofNetwork
 */
export function legendTitle({ level }, layer, ofNetwork) {
  const unit = `${powerUnit(level)}${level === "relative" ? " (relative)" : ""}`;
  return {
    estimate: ofNetwork ? `Best server's power, ${unit}` : `Estimated power, ${unit}`,
    measured: ofNetwork ? `Strongest measured, ${unit}` : `Measured power, ${unit}`,
    uncertainty: "Uncertainty, dB (one sigma)",
    server: "Best server",
    probability: "Probability that it is the best, %",
    margin: "Margin over the second, dB",
    sir: "Ratio to others on its channel, dB",
    overlap: `Servers within ${OVERLAP_DB} dB, with the best`,
  }[layer];
}

// The share of the area above a threshold.
import { byId, find, setNumber, setText } from "./dom.js";
import { percent, powerUnit, short } from "./format.js";
/** @import {Cells} from "./cells.js" */
/** @import {Scale} from "./scale.js" */
/** @import {Survey} from "./survey.js" */

/** A normal value lies above its mean less this many sigmas nine times in ten. */
const SIGMAS_FOR_90 = 1.2816;

export class Coverage {
  /** NaN until someone chooses one. Meanwhile it is the middle of the first colour scale. */
  chosen = NaN;
  #suggested = NaN;
  #counted = "";
  #slider = find("threshold-slider", HTMLInputElement);
  #field = find("threshold", HTMLInputElement);
  #greyBox = find("shade", HTMLInputElement);

  /**
   * @param {() => void} redraw
   * @param {() => void} onChosen
   */
  constructor(redraw, onChosen) {
    for (const input of [this.#slider, this.#field]) {
      input.addEventListener("input", () => {
        if (Number.isFinite(input.valueAsNumber)) this.chosen = input.valueAsNumber;
        redraw();
      });
      input.addEventListener("change", onChosen);
    }
    this.#greyBox.addEventListener("change", redraw);
  }

  get #threshold() {
    return Number.isNaN(this.chosen) ? this.#suggested : this.chosen;
  }

  get greyBelow() {
    return this.#greyBox.checked ? Math.fround(this.#threshold) : -Infinity;
  }

  /**
   * @param {Survey} survey
   * @param {Scale} scale
   */
  show({ site, cells, network, best, versions }, scale) {
    if (scale.fitted && !(this.#suggested > scale.min && this.#suggested < scale.max)) this.#suggested = 5 * Math.round((scale.min + scale.max) / 10);
    const threshold = this.#threshold;
    const inputs = [versions.cells, threshold, scale.min, scale.max].join();
    if (inputs === this.#counted) return;
    this.#counted = inputs;

    const unit = powerUnit(site?.level);
    setText(byId("threshold-unit"), unit);
    if (!Number.isNaN(threshold)) {
      Object.assign(this.#slider, { min: Math.floor(scale.min), max: Math.ceil(scale.max) });
      setNumber(this.#slider, threshold);
      setNumber(this.#field, threshold);
    }
    const whole = network ? network.best.hasMap && network.best : cells;
    const shares = whole ? sharesAbove(whole, Math.fround(threshold)) : undefined;
    const alone = network && !best && cells && sharesAbove(cells, Math.fround(threshold));
    setText(byId("coverage-title"), network ? "Coverage by the best server" : "Coverage");
    byId("share-alone").hidden = !alone;
    setText(byId("share-alone"), alone ? `This transmitter alone: ${percent(alone.likely)}, or ${percent(alone.sure)} with 90\u00a0% confidence.` : "");
    setText(byId("share"), shares ? percent(shares.likely) : "–");
    setText(byId("share-of"), shares ? `of the area has ≥\u00a0${short(threshold)}\u00a0${unit}` : "there is no estimate yet");
    setText(byId("share-sure"), shares ? `${percent(shares.sure)} with 90 % confidence. Outdoors only.` : "");
    byId("meter-likely").style.width = `${100 * (shares?.likely ?? 0)}%`;
    byId("meter-sure").style.width = `${100 * (shares?.sure ?? 0)}%`;
  }
}

/**
 * @param {Cells} cells
 * @param {number} threshold
 */
function sharesAbove({ estimate, uncertainty }, threshold) {
  let [mapped, likely, sure] = [0, 0, 0];
  for (let i = 0; i < estimate.length; i++) {
    if (Number.isNaN(estimate[i])) continue;
    mapped++;
    if (estimate[i] >= threshold) likely++;
    if (estimate[i] - SIGMAS_FOR_90 * uncertainty[i] >= threshold) sure++;
  }
  return mapped > 0 ? { likely: likely / mapped, sure: sure / mapped } : undefined;
}

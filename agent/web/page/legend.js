// The colour bar, the fields that set its limits, and the scale bar.
import { byId, context2d, find, make, setChildren, setNumber, setText } from "./dom.js";
import { distance, roundStep, short, ticks } from "./format.js";
/** @import {Scale} from "./scale.js" */
/** @typedef {{colour?: string, label: string}} Key */

const LONGEST_BAR_PX = 120;

const minField = find("scale-min", HTMLInputElement);
const maxField = find("scale-max", HTMLInputElement);
const automaticBox = find("scale-auto", HTMLInputElement);

/**
 * @param {() => Scale} shownScale
 * @param {() => void} onChange
 */
export function watchScaleFields(shownScale, onChange) {
  for (const field of [minField, maxField, automaticBox]) {
    field.addEventListener("change", () => {
      if (field === automaticBox && field.checked) shownScale().release();
      else shownScale().fix(minField.valueAsNumber, maxField.valueAsNumber);
      onChange();
    });
  }
}

/**
 * @param {string} title
 * @param {Scale | undefined} scale is absent for a layer of classes.
 * @param {Key[]} keys
 */
export function showLegend(title, scale, keys) {
  byId("legend").hidden = scale ? !scale.fitted : keys.length === 0;
  for (const id of ["legend-bar", "legend-ticks", "scale-card"]) byId(id).hidden = !scale;
  setText(byId("legend-title"), title);
  setChildren(byId("legend-keys"), keys.map(({ colour, label }) => {
    const swatch = make("i", "");
    swatch.style.background = colour ?? "";
    swatch.hidden = !colour;
    return make("li", "", swatch, make("span", "", label));
  }));
  if (!scale) return;
  automaticBox.checked = scale.automatic;
  if (!scale.fitted) return;
  const bar = new ImageData(scale.colours.length, 1);
  new Uint32Array(bar.data.buffer).set(scale.colours);
  context2d(find("legend-bar", HTMLCanvasElement)).putImageData(bar, 0, 0);
  setChildren(byId("legend-ticks"), ticks(scale.min, scale.max, 6).map((value) => {
    const tick = make("span", "", short(value));
    tick.style.left = `${(100 * (value - scale.min)) / (scale.max - scale.min)}%`;
    return tick;
  }));
  setNumber(minField, scale.min);
  setNumber(maxField, scale.max);
}

/** @param {number} pxPerM */
export function showScaleBar(pxPerM) {
  const metres = roundStep(LONGEST_BAR_PX / pxPerM);
  const bar = byId("scale-bar");
  bar.style.width = `${metres * pxPerM}px`;
  setText(bar, distance(metres));
}

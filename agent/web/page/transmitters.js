// The list of a network's transmitters. However many there are, only a screenful or two is in the document.
import { byId, find, make, setText } from "./dom.js";
import { count, fixed, frequency, percent } from "./format.js";
/** @import {Network} from "./network.js" */
/** @import {Survey} from "./survey.js" */
/** @import {Heard, Listing} from "./types.js" */
/** @typedef {Listing & Partial<Heard>} Entry */

const PAGE_ROWS = 50;
/** Counts of cells change all the time, and rows that jump about cannot be hit. */
const REORDER_MS = 5000;
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** @param {Entry} entry */
const keyOf = (entry) => (entry.heard_as === undefined ? `listed ${entry.id}` : `heard ${entry.heard_as}`);

export class TransmitterList {
  #search = find("search", HTMLInputElement);
  #list = byId("transmitters");
  #limit = PAGE_ROWS;
  /** @type {Map<string, ReturnType<typeof makeRow>>} */
  #rows = new Map();
  /** @type {Map<string, number>} */
  #places = new Map();
  #orderedAt = 0;
  /** @type {unknown[]} */
  #drawn = [];
  #onChoose;

  /**
   * @param {(heardAs: string) => void} onChoose is given an empty id for the whole network.
   * @param {() => void} redraw
   */
  constructor(onChoose, redraw) {
    this.#onChoose = onChoose;
    this.#search.addEventListener("input", () => {
      this.#limit = PAGE_ROWS;
      this.#list.scrollTop = 0;
      redraw();
    });
    byId("more").addEventListener("click", () => {
      this.#limit += 4 * PAGE_ROWS;
      redraw();
    });
    byId("alone").addEventListener("click", () => {
      onChoose("");
      byId("markers").focus(); // the button is about to go
    });
    byId("transmitters-card").addEventListener("keydown", (event) => this.#press(event));
    addEventListener("keydown", (event) => {
      if (event.target === this.#search || event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key === "Escape") onChoose(""); // the map can show one transmitter before the list has come
      if (event.key !== "/" || byId("transmitters-card").hidden) return;
      event.preventDefault();
      this.#search.select();
      this.#search.focus();
    });
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const stops = [this.#search, ...this.#list.querySelectorAll("button")];
    const at = stops.findIndex((stop) => stop === event.target);
    if (at === 0 && event.key === "Enter") stops[1]?.click();
    if (at < 0 || (event.key !== "ArrowDown" && event.key !== "ArrowUp")) return;
    event.preventDefault();
    stops[at + (event.key === "ArrowDown" ? 1 : -1)]?.focus();
  }

  /** @param {Survey} survey */
  show({ network, transmitter, overview }) {
    byId("transmitters-card").hidden = !network;
    if (!network) return;
    const due = performance.now() - this.#orderedAt > REORDER_MS && !(matchMedia("(hover: hover)").matches && this.#list.matches(":hover"));
    const inputs = [network, network.version, network.areas, transmitter, this.#search.value, this.#limit, overview];
    if (!due && inputs.every((input, i) => input === this.#drawn[i])) return;
    this.#drawn = inputs;

    const { unheard, heard, mapped, listings } = network;
    const entries = this.#ordered([...heard.values(), ...unheard], due);
    const words = this.#search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = words.length === 0 ? entries : search(entries, words);
    this.#showRows(found.slice(0, this.#limit), network, transmitter);

    const silent = unheard.length + (listings.omitted ?? 0);
    setText(byId("transmitters-count"), `${heard.size.toLocaleString("en")} heard · ${mapped.length.toLocaleString("en")} mapped`);
    const notes = [
      found.length === 0 && (words.length > 0 ? "Nothing matches." : "None has been heard yet."),
      mapped.length < heard.size && `The best server leaves out the ${(heard.size - mapped.length).toLocaleString("en")} with no map. Listed and best-measured ones are fitted first.`,
      listings.omitted && `Of about ${silent.toLocaleString("en")} listed but not heard, only the nearest are shown.`,
    ];
    setText(byId("transmitters-note"), notes.filter(Boolean).join(" "));
    byId("more").hidden = found.length <= this.#limit;
    setText(byId("more"), `Show more of the ${found.length.toLocaleString("en")}`);
  }

  /**
   * Puts the listed first, then the best measured, and last those never heard.
   * @param {Entry[]} entries
   * @param {boolean} due
   */
  #ordered(entries, due) {
    if (!due && entries.every((entry) => this.#places.has(keyOf(entry)))) {
      return entries.map((entry) => ({ entry, place: this.#places.get(keyOf(entry)) ?? 0 })).sort((a, b) => a.place - b.place).map(({ entry }) => entry);
    }
    entries.sort((a, b) => Number(b.listed ?? false) - Number(a.listed ?? false) || (b.cells ?? -1) - (a.cells ?? -1) || byName(a.id, b.id));
    this.#places = new Map(entries.map((entry, place) => [keyOf(entry), place]));
    this.#orderedAt = performance.now();
    return entries;
  }

  /**
   * @param {Entry[]} entries
   * @param {Network} network
   * @param {string} chosen
   */
  #showRows(entries, network, chosen) {
    const focused = document.activeElement;
    const stop = entries.find((entry) => entry.heard_as === chosen) ?? entries[0];
    this.#rows = new Map(entries.map((entry) => {
      const row = this.#rows.get(keyOf(entry)) ?? makeRow(entry, this.#onChoose);
      const share = network.areas.get(entry.number ?? 0)?.share ?? 0;
      row.swatch.style.background = entry.fit?.colour ?? "";
      setText(row.name, entry.id);
      setText(row.share, entry.fit && network.best.hasMap ? `serves ${percent(share)}` : "");
      setText(row.facts, describe(entry));
      Object.assign(row.button, { title: entry.id, tabIndex: entry === stop ? 0 : -1, ariaPressed: String(entry.heard_as === chosen) });
      return [keyOf(entry), row];
    }));
    const buttons = [...this.#rows.values()].map((row) => row.button);
    if (buttons.length === this.#list.children.length && buttons.every((button, i) => button === this.#list.children[i])) return;
    const { scrollTop } = this.#list;
    this.#list.replaceChildren(...buttons);
    this.#list.scrollTop = scrollTop;
    buttons.find((button) => button === focused)?.focus({ preventScroll: true });
  }
}

/**
 * An id that is typed in full comes first.
 * @param {Entry[]} entries
 * @param {string[]} words
 */
function search(entries, words) {
  const found = entries.filter((entry) => {
    const text = [entry.id, entry.heard_as, ...channelOf(entry), whyUnmapped(entry)].join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  });
  /** @param {Entry} entry */
  const exact = ({ id }) => Number([id, id.split("@")[0]].some((name) => name.toLowerCase() === words.join(" ")));
  return found.sort((a, b) => exact(b) - exact(a));
}

/**
 * @param {Entry} entry
 * @param {(heardAs: string) => void} onChoose
 */
function makeRow({ heard_as: heardAs }, onChoose) {
  const parts = { swatch: make("i", ""), name: make("strong", ""), share: make("span", "share"), facts: make("span", "facts") };
  const button = make("button", "", ...Object.values(parts));
  if (heardAs === undefined) button.ariaDisabled = "true";
  else button.addEventListener("click", () => onChoose(button.ariaPressed === "true" ? "" : heardAs));
  return { ...parts, button };
}

/** @param {Entry} entry */
function channelOf({ carrier, frequency_hz: hertz }) {
  const named = carrier && !carrier.endsWith(" MHz");
  return [named ? `ch ${carrier}` : "", hertz ? frequency(hertz) : ""].filter(Boolean);
}

/** @param {Entry} entry */
function describe(entry) {
  const { id, carrier, cells, fit, listed, mast } = entry;
  const channel = channelOf(id.endsWith(`@${carrier}`) ? { ...entry, carrier: "" } : entry);
  return [
    ...channel, cells !== undefined && count(cells, "cell"), fit?.expected_rmse_db && `±\u00a0${fixed(fit.expected_rmse_db)}\u00a0dB`,
    cells !== undefined && !mast && (listed ? "no position" : "not listed"), whyUnmapped(entry),
  ].filter(Boolean).join(" · ");
}

/** @param {Entry} entry */
export function whyUnmapped({ heard_as: heardAs, fit, trouble }) {
  if (heardAs === undefined) return "no map: listed, but not heard";
  return trouble ? `${fit ? "an old map" : "no map"}: ${trouble}` : "";
}

// Colour scales that hold still while a survey grows.

/** Viridis and reversed magma, as in the exported pictures. Both stay in order for colour-blind readers. */
const PALETTES = {
  power: [0x440154, 0x482878, 0x3e4989, 0x31688e, 0x26828e, 0x1f9e89, 0x35b779, 0x6ece58, 0xb5de2b, 0xfde725],
  sigma: [0xfcfdbf, 0xfeca8d, 0xfd9668, 0xf1605d, 0xcd4071, 0x9e2f7f, 0x721f81, 0x440f76],
};
const STEPS_DB = { power: 10, sigma: 2 };
/** This share of the cells may lie beyond each end. */
const EXTREME_SHARE = 0.01;

export class Scale {
  min = 0;
  max = 1;
  automatic = true;
  fitted = false;
  #kind;
  #usual;

  /**
   * @param {keyof typeof PALETTES} kind
   * @param {{min: number, max: number}} [usual] are the automatic limits of a quantity that means the same in any survey.
   */
  constructor(kind, usual) {
    this.#usual = usual;
    this.#kind = kind;
    /** 256 opaque pixels, from the low end to the high. */
    this.colours = blend(PALETTES[kind]);
    this.release();
  }

  /**
   * Moves an end only when the values have clearly passed it, or left two whole steps unused.
   * @param {Float32Array} values
   */
  follow(values) {
    const sample = this.automatic ? sortedSample(values) : [];
    if (sample.length === 0) return;
    const cut = Math.floor(EXTREME_SHARE * sample.length);
    const step = STEPS_DB[this.#kind];
    const low = this.#kind === "sigma" ? 0 : sample[cut];
    const high = sample[sample.length - 1 - cut];
    if (!this.fitted || low < this.min - step / 4 || low > this.min + 2 * step) this.min = Math.floor(low / step) * step;
    if (!this.fitted || high > this.max + step / 4 || high < this.max - 2 * step) this.max = Math.ceil(high / step) * step;
    this.max = Math.max(this.max, this.min + step);
    this.fitted = true;
  }

  /**
   * @param {number} min
   * @param {number} max
   */
  fix(min, max) {
    if (max - min >= 0.1 && max - min <= 1000) Object.assign(this, { min, max, automatic: false, fitted: true });
  }

  release() {
    this.automatic = true;
    this.fitted = Boolean(this.#usual);
    Object.assign(this, this.#usual);
  }

  /** @param {number} value */
  pixel(value) {
    return this.colours[Math.min(Math.max(Math.round((255 * (value - this.min)) / (this.max - this.min)), 0), 255)];
  }
}

/**
 * @param {string} colour is written as #rrggbb.
 * @param {number} [white] is the share of white to mix in.
 */
export function pixelOf(colour, white = 0) {
  const rgb = Number.parseInt(colour.slice(1), 16);
  const channels = [16, 8, 0].map((shift) => (1 - white) * ((rgb >> shift) & 0xff) + white * 0xff);
  return new Uint32Array(Uint8Array.of(...channels, 0xff).buffer)[0];
}

/** @param {Float32Array} values */
function sortedSample(values) {
  const enough = 4000;
  let present = 0;
  for (let i = 0; i < values.length; i++) if (!Number.isNaN(values[i])) present++;
  const stride = Math.ceil(present / enough);
  const sample = [];
  for (let i = 0, seen = 0; i < values.length; i++) {
    if (!Number.isNaN(values[i]) && seen++ % stride === 0) sample.push(values[i]);
  }
  return Float32Array.from(sample).sort();
}

/** @param {number[]} stops */
function blend(stops) {
  const bytes = new Uint8ClampedArray(4 * 256).fill(255);
  for (let i = 0; i < 256; i++) {
    const along = (i / 255) * (stops.length - 1);
    const stop = Math.min(Math.floor(along), stops.length - 2);
    [16, 8, 0].forEach((shift, channel) => {
      const from = (stops[stop] >> shift) & 0xff;
      bytes[4 * i + channel] = from + (((stops[stop + 1] >> shift) & 0xff) - from) * (along - stop);
    });
  }
  return new Uint32Array(bytes.buffer);
}

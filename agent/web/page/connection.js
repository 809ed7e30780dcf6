// The stream of events from the server, reopened whenever it fails or falls silent.
/** @import {Events, Handlers} from "./types.js" */

/** The server sends a tick every second. */
const STALE_AFTER_MS = 4000;
/** A link that has died without a word raises no error. */
const REOPEN_AFTER_MS = 10000;
const RETRY_MS = { first: 500, longest: 5000 };

export class Connection {
  /** @type {EventSource | undefined} */
  #source;
  #query;
  #handlers;
  #onOpen;
  #onChange;
  #retryMs = RETRY_MS.first;
  #reopenAt = Infinity;
  #heardAt = performance.now();
  #everHeard = false;
  /** @type {"" | "lost" | "refused"} */
  #failure = "";

  /**
   * @param {() => Record<string, string>} query says what the stream carries, each time that it is opened.
   * @param {Handlers} handlers
   * @param {() => void} onOpen
   * @param {() => void} onChange is called after each event, and as time passes.
   */
  constructor(query, handlers, onOpen, onChange) {
    this.#query = query;
    this.#handlers = handlers;
    this.#onOpen = onOpen;
    this.#onChange = onChange;
    setInterval(() => {
      if (performance.now() >= this.#reopenAt) this.reopen();
      onChange();
    }, RETRY_MS.first);
    document.addEventListener("visibilitychange", () => this.reopen());
  }

  /** @returns {{state: "connecting" | "live" | "lost" | "refused", silentS: number, everHeard: boolean}} */
  health() {
    const silentMs = performance.now() - this.#heardAt;
    const sound = this.#everHeard ? "live" : "connecting";
    return { state: this.#failure || (silentMs > STALE_AFTER_MS ? "lost" : sound), silentS: silentMs / 1000, everHeard: this.#everHeard };
  }

  reopen() {
    this.#source?.close();
    // A hidden tab gives up its place at the server, and spares the battery.
    this.#reopenAt = document.hidden ? Infinity : performance.now() + REOPEN_AFTER_MS;
    if (document.hidden) return;
    const source = (this.#source = new EventSource(`events?${new URLSearchParams(this.#query())}`));
    for (const name of /** @type {(keyof Events)[]} */ (Object.keys(this.#handlers))) {
      source.addEventListener(name, (event) => {
        this.#heard();
        this.#handlers[name](JSON.parse(event.data));
        this.#onChange();
      });
    }
    source.addEventListener("open", this.#onOpen);
    source.addEventListener("error", () => {
      this.#failure = source.readyState === EventSource.CLOSED ? "refused" : "lost";
      source.close();
      this.#reopenAt = performance.now() + this.#retryMs;
      this.#retryMs = Math.min(2 * this.#retryMs, RETRY_MS.longest);
      this.#onChange();
    });
  }

  #heard() {
    this.#heardAt = performance.now();
    this.#reopenAt = this.#heardAt + REOPEN_AFTER_MS;
    this.#retryMs = RETRY_MS.first;
    this.#everHeard = true;
    this.#failure = "";
  }
}

// Mouse, touch and keys on the map.
/** @import {Point} from "./types.js" */

/**
 * @typedef {object} Actions
 * @property {(from: Point, to: Point, zoom: number) => void} move
 * @property {(at: Point | undefined) => void} point
 * @property {() => void} fit
 */

/** A finger that moves less than this taps. */
const TAP_PX = 8;
const KEY_STEP_PX = 80;
export const ZOOM_STEP = 1.6;

/**
 * @param {HTMLElement} surface
 * @param {Actions} actions
 */
export function watchGestures(surface, actions) {
  watchPointers(surface, actions);
  surface.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    // A touchpad's pinch comes as small steps with the control key.
    actions.move(place(event), place(event), Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.002)));
  }, { passive: false });
  surface.addEventListener("dblclick", (event) => actions.move(place(event), place(event), ZOOM_STEP));
  surface.addEventListener("keydown", (event) => {
    const middle = { x: surface.clientWidth / 2, y: surface.clientHeight / 2 };
    /** @type {(right: number, down: number, zoom: number) => () => void} */
    const step = (right, down, zoom) => () => {
      actions.move({ x: middle.x + right * KEY_STEP_PX, y: middle.y + down * KEY_STEP_PX }, middle, zoom);
      actions.point(middle);
    };
    /** @type {Record<string, (() => void) | undefined>} */
    const keys = {
      ArrowLeft: step(-1, 0, 1), ArrowRight: step(1, 0, 1), ArrowUp: step(0, -1, 1), ArrowDown: step(0, 1, 1),
      "+": step(0, 0, ZOOM_STEP), "=": step(0, 0, ZOOM_STEP), "-": step(0, 0, 1 / ZOOM_STEP),
      0: actions.fit, Escape: () => actions.point(undefined),
    };
    const act = keys[event.key];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  });
}

/**
 * @param {HTMLElement} surface
 * @param {Actions} actions
 */
function watchPointers(surface, actions) {
  /** @type {Map<number, Point>} */
  const down = new Map();
  let dragging = false;

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    down.set(event.pointerId, place(event));
    dragging = down.size > 1;
  });
  surface.addEventListener("pointermove", (event) => {
    const last = down.get(event.pointerId);
    const now = place(event);
    if (!last) {
      actions.point(now);
      return;
    }
    dragging ||= Math.hypot(now.x - last.x, now.y - last.y) > TAP_PX;
    if (!dragging) return;
    const before = grip([...down.values()]);
    down.set(event.pointerId, now);
    const after = grip([...down.values()]);
    surface.classList.add("dragging");
    actions.point(undefined);
    actions.move(before.middle, after.middle, after.spread / before.spread);
  });
  for (const type of /** @type {const} */ (["pointerup", "pointercancel"])) {
    surface.addEventListener(type, (event) => {
      if (down.delete(event.pointerId) && !dragging && type === "pointerup") actions.point(place(event));
      surface.classList.remove("dragging");
    });
  }
  // A tapped value stays after the finger has left.
  surface.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && actions.point(undefined));
}

/** @param {MouseEvent} event */
const place = (event) => ({ x: event.offsetX, y: event.offsetY });

/** @param {Point[]} fingers */
function grip([a, b = a]) {
  return { middle: { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 }, spread: Math.max(Math.hypot(a.x - b.x, a.y - b.y), 1) };
}

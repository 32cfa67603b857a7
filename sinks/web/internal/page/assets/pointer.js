import { byId, setText } from "./dom.js";
import { figure, linkName, suspicion } from "./format.js";

/**
 * Lets the pointer pan, zoom, point at and pick from the stage's picture.
 * @param {import("./stage.js").Stage} stage
 */
export function followPointer(stage) {
  const { canvas } = stage.surface;
  /** @param {MouseEvent} event */
  const at = (event) => ({ x: event.offsetX, y: event.offsetY });
  /** @param {MouseEvent} event */
  const within = (event) => stage.picture.locate(at(event));
  /** @type {{last: Point, travel: number} | null} */
  let drag = null;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    drag = { last: at(event), travel: 0 };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    hint(canvas, drag ? null : stage.picture.pick(within(event)), at(event));
    if (!drag) return;
    const [dx, dy] = [event.offsetX - drag.last.x, event.offsetY - drag.last.y];
    drag = { last: at(event), travel: drag.travel + Math.hypot(dx, dy) };
    stage.picture.camera.pan(dx, dy);
    stage.surface.repaint();
  });
  canvas.addEventListener("pointerup", (event) => {
    const picked = drag && drag.travel < 5 && stage.picture.pick(within(event));
    if (!picked) return;
    if ("well" in picked) {
      hint(canvas, null, at(event));
      stage.openWell(picked.well);
    } else {
      stage.choose(picked);
    }
  });
  canvas.addEventListener("lostpointercapture", () => { drag = null; });
  canvas.addEventListener("pointerleave", (event) => hint(canvas, null, at(event)));
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    stage.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), within(event));
  }, { passive: false });
}

/** @param {Target} target */
function tipFor(target) {
  if ("well" in target) return target.tip;
  const pair = /** @type {Edge | Suspect | undefined} */ (target.link);
  if (!pair) return `Unit ${target.unit}`;
  if (!("score" in pair)) return `${pair.source} and ${pair.target} · ${suspicion(pair)}`;
  return `${linkName(pair)} · score ${figure(pair.score)} · ${figure(pair.delay_ms)} ms`;
}

/** @type {(canvas: HTMLCanvasElement, target: Target | null, point: Point) => void} */
function hint(canvas, target, point) {
  const tip = byId("tip");
  tip.hidden = !target;
  canvas.classList.toggle("pointing", !!target);
  if (!target) return;
  setText(tip, tipFor(target));
  tip.style.left = `${Math.max(0, Math.min(point.x + 12, canvas.clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${Math.max(0, point.y - 34)}px`;
}

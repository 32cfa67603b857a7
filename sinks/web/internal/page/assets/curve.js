import { line } from "./surface.js";

/** @typedef {{from: Point, bend: Point, to: Point}} Curve A quadratic Bézier curve. */

/**
 * Joins two discs. The curve leans to one side, so that the two edges of a mutual pair part.
 * @param {Point} from
 * @param {Point} to
 * @param {Point} centre
 * @param {number} inward how far the curve is drawn towards centre, from 0 to 1
 * @param {number} gap the room left at the target
 * @param {number} lean as a share of the curve's length
 * @returns {Curve}
 */
export function curveBetween(from, to, centre, inward, gap, lean = 0.08) {
  const middle = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
  const bend = {
    x: middle.x + (centre.x - middle.x) * inward + (to.y - from.y) * lean,
    y: middle.y + (centre.y - middle.y) * inward - (to.x - from.x) * lean,
  };
  const short = Math.min(0.9, gap / (Math.hypot(to.x - bend.x, to.y - bend.y) || 1));
  return { from, bend, to: { x: to.x + (bend.x - to.x) * short, y: to.y + (bend.y - to.y) * short } };
}

/**
 * Draws excitation with an arrowhead and inhibition dashed with a bar, so colour is never the only cue.
 * @param {Pen} context
 * @param {Curve} curve
 * @param {number} sign
 * @param {number} width
 * @param {string} colour
 */
export function drawCurve(context, { from, bend, to }, sign, width, colour) {
  const length = Math.hypot(to.x - bend.x, to.y - bend.y) || 1;
  const head = 3.5 + width * 2;
  const x = (to.x - bend.x) / length * head;
  const y = (to.y - bend.y) / length * head;
  const inset = sign < 0 ? 0 : 0.9;
  context.strokeStyle = context.fillStyle = colour;
  context.lineWidth = width;
  context.setLineDash(sign < 0 ? [4 + width * 2, 1.5 + width] : []);
  context.beginPath();
  context.moveTo(to.x - x * inset, to.y - y * inset);
  context.quadraticCurveTo(bend.x, bend.y, from.x, from.y);
  context.stroke();
  context.setLineDash([]);
  if (sign < 0) {
    context.lineWidth = width + 0.6;
    line(context, to.x - y * 0.6, to.y + x * 0.6, to.x + y * 0.6, to.y - x * 0.6);
    return;
  }
  context.beginPath();
  context.moveTo(to.x, to.y);
  context.lineTo(to.x - x - y * 0.42, to.y - y + x * 0.42);
  context.lineTo(to.x - x + y * 0.42, to.y - y - x * 0.42);
  context.fill();
}

const SEGMENTS = 12;

/**
 * @param {Curve} curve
 * @param {Point} point
 */
export function distanceTo({ from, bend, to }, point) {
  let nearest = Infinity;
  let { x, y } = from;
  for (let i = 1; i <= SEGMENTS; i++) {
    const t = i / SEGMENTS;
    const s = 1 - t;
    const dx = s * s * from.x + 2 * s * t * bend.x + t * t * to.x - x;
    const dy = s * s * from.y + 2 * s * t * bend.y + t * t * to.y - y;
    const along = Math.max(0, Math.min(1, ((point.x - x) * dx + (point.y - y) * dy) / (dx * dx + dy * dy || 1)));
    nearest = Math.min(nearest, Math.hypot(x + dx * along - point.x, y + dy * along - point.y));
    x += dx;
    y += dy;
  }
  return nearest;
}

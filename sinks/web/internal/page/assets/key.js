import { drawCurve } from "./curve.js";
import { line } from "./surface.js";

/** @typedef {(context: Pen, x: number, y: number) => void} Mark Draws a legend's sample about a point. */
/** @typedef {[string, Mark][]} Key */

const MARK_WIDTH = 18;

/**
 * Draws a legend in one row.
 * @param {Pen} context
 * @param {Palette} palette
 * @param {Key} key
 * @param {Point} at its left end, or its right end if align is "right"
 * @param {"left" | "right"} align
 */
export function drawKey(context, palette, key, { x, y }, align = "left") {
  const widths = key.map(([text]) => MARK_WIDTH + context.measureText(text).width + 13);
  let left = align === "left" ? x : x + 10 - widths.reduce((sum, width) => sum + width, 0);
  key.forEach(([text, mark], i) => {
    context.save();
    mark(context, left + MARK_WIDTH / 2, y);
    context.globalAlpha = 1;
    context.fillStyle = palette.muted;
    context.textAlign = "left";
    context.fillText(text, left + MARK_WIDTH + 3, y);
    context.restore();
    left += widths[i];
  });
}

/** @type {(colour: string, alpha?: number) => Mark} */
export const boxMark = (colour, alpha = 1) => (context, x, y) => {
  context.globalAlpha = alpha;
  context.fillStyle = colour;
  context.fillRect(x - 2, y - 4.5, 9, 9);
};

/** @type {(colour: string, dash?: number[]) => Mark} */
export const lineMark = (colour, dash = []) => (context, x, y) => {
  context.strokeStyle = colour;
  context.lineWidth = 1.5;
  context.setLineDash(dash);
  line(context, x - 7, y, x + 8, y);
};

/** @typedef {"triangle" | "circle" | "diamond" | "ring"} Shape */

/**
 * @param {Pen} context
 * @param {Shape} shape
 * @param {Point} at
 * @param {number} radius
 * @param {string} colour
 */
export function drawShape(context, shape, { x, y }, radius, colour) {
  context.beginPath();
  const corners = shape === "triangle" ? 3 : shape === "diamond" ? 4 : 0;
  for (let i = 0; i < corners; i++) {
    context.lineTo(x + 1.3 * radius * Math.sin(2 * Math.PI * i / corners), y - 1.3 * radius * Math.cos(2 * Math.PI * i / corners));
  }
  if (!corners) context.arc(x, y, radius, 0, 2 * Math.PI);
  context.fillStyle = context.strokeStyle = colour;
  context.lineWidth = 1.2;
  if (shape === "ring") context.stroke();
  else context.fill();
}

/** @type {(shape: Shape, colour: string, radius?: number) => Mark} */
export const shapeMark = (shape, colour, radius = 3.5) => (context, x, y) => drawShape(context, shape, { x: x + 3, y }, radius, colour);

/**
 * The legend of edges that are drawn as curves.
 * @param {Palette} palette
 * @returns {Key}
 */
export function curveKey(palette) {
  /** @type {(sign: number, colour: string) => Mark} */
  const mark = (sign, colour) => (context, x, y) => drawCurve(context, { from: { x: x - 13, y }, bend: { x: x - 4, y }, to: { x: x + 6, y } }, sign, 1.5, colour);
  return [["excitatory", mark(1, palette.excite)], ["inhibitory", mark(-1, palette.inhibit)]];
}

import { clock } from "./format.js";
import { fitted, line } from "./surface.js";

/**
 * Draws a recording from end to end: its epochs as named bands, its events as ticks, and the window or epochs on show as a bar below.
 * @param {Marks} marks
 * @param {Update} update
 * @returns {Painter}
 */
export function marksStrip({ start_s: first, end_s: last, events, epochs }, update) {
  return (context, width, height, palette) => {
    const [left, right] = [clock(Math.floor(first)), clock(Math.ceil(last))];
    const [from, to] = [context.measureText(left).width + 8, width - context.measureText(right).width - 8];
    /** @param {number} seconds */
    const x = (seconds) => from + (to - from) * Math.max(0, Math.min(1, (seconds - first) / (last - first) || 0));
    context.fillStyle = palette.muted;
    context.fillText(left, 0, height / 2);
    context.fillText(right, to + 8, height / 2);
    const labels = Array.from(new Set(epochs.map(({ label }) => label)));
    for (const { start_s: start, end_s: end, label } of epochs) {
      context.fillStyle = palette.scale;
      context.globalAlpha = [0.14, 0.36, 0.25][labels.indexOf(label) % 3];
      context.fillRect(x(start), 0, Math.max(1, x(end) - x(start) - 1), 14);
      context.globalAlpha = 1;
      context.fillStyle = palette.ink;
      const room = x(end) - x(start) - 6;
      const name = fitted(context, label, room);
      if (context.measureText(name).width <= room) context.fillText(name, x(start) + 4, 7.5);
    }
    context.strokeStyle = palette.ink;
    new Set(events.map((seconds) => Math.round(x(seconds)))).forEach((at) => line(context, at, 16, at, height - 5));
    context.fillStyle = palette.line;
    context.fillRect(from, height - 3, to - from, 3);
    context.fillStyle = palette.muted;
    for (const { start_s: start, end_s: end } of update.epoch ? epochs.filter(({ label }) => label === update.epoch) : [update]) {
      context.fillRect(x(start), height - 3, Math.max(2, x(end) - x(start)), 3);
    }
  };
}

import { compact } from "./format.js";
import { drawKey } from "./key.js";
import { drawUpright, line } from "./surface.js";

/** @typedef {{low: number, high: number, title?: string, log?: boolean, ticks?: number[], label?: (value: number) => string}} Axis */

/**
 * About count round values on an axis, and at least the two that give a scale.
 * @param {Axis} axis
 * @param {number} count
 * @returns {number[]}
 */
export function ticks({ low, high, log }, count) {
  if (log) {
    const stride = Math.ceil(Math.log10(high / low) / (count + 1));
    return multiples(Math.log10(low), Math.log10(high), stride).map((power) => 10 ** power);
  }
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const values = multiples(low, high, power * ([1, 2, 5].find((n) => n * power >= rough * 0.8) || 10));
  return values.length < 2 && count < 6 ? ticks({ low, high }, count * 1.5) : values;
}

/**
 * @param {number} low
 * @param {number} high
 * @param {number} step
 */
export function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: Number.isFinite(length) ? length : 0 }, (_, i) => (first + i) * step);
}

/**
 * An axis's ticks with their texts, which all have as many decimals.
 * @type {(axis: Axis, count: number) => {value: number, text: string}[]}
 */
function labelledTicks(axis, count) {
  const values = axis.ticks || ticks(axis, count);
  const decimals = axis.log ? 0 : -Math.floor(Math.log10(values[1] - values[0]) + 1e-9);
  /** @param {number} value */
  const plain = (value) => (value && decimals > 0 ? value.toFixed(decimals).replace("-", "−") : compact(value));
  return values.map((value) => ({ value, text: (axis.label || plain)(value) }));
}

/** A pair of axes, drawn when it is made, and marks placed by their values. */
export class Plot {
  /**
   * @param {Parameters<Painter>} frame
   * @param {Axis} across
   * @param {Axis} up
   */
  constructor([context, width, height, palette], across, up) {
    this.context = context;
    this.palette = palette;
    this.across = across;
    this.up = up;
    const levels = labelledTicks(up, Math.max(2, Math.round(height / 55)));
    // Room for four digits keeps the axes of small multiples in line.
    const margin = Math.max(...["1,000", ...levels.map(({ text }) => text)].map((text) => context.measureText(text).width)) + (up.title ? 23 : 7);
    this.area = { left: margin, right: width - 10, top: 24, bottom: height - (across.title ? 33 : 19) };
    const { left, right, top, bottom } = this.area;
    context.fillStyle = context.strokeStyle = palette.muted;
    context.lineWidth = 1;
    context.textAlign = "right";
    line(context, left, top, left, bottom);
    for (const { value, text } of levels) {
      line(context, left - 3, this.y(value), left, this.y(value));
      context.fillText(text, left - 5, this.y(value));
    }
    context.textAlign = "center";
    line(context, left, bottom + 0.5, right, bottom + 0.5);
    for (const { value, text } of labelledTicks(across, Math.max(2, Math.min(8, width / 65)))) {
      line(context, this.x(value), bottom, this.x(value), bottom + 4);
      context.fillText(text, Math.min(this.x(value), width - context.measureText(text).width / 2), bottom + 11);
    }
    context.fillStyle = palette.ink;
    context.fillText(across.title || "", (left + right) / 2, bottom + 26, right - left);
    drawUpright(context, up.title || "", 6, (top + bottom) / 2, height - 12);
  }

  /**
   * Writes the title and the legend above the axes.
   * @param {string} title
   * @param {import("./key.js").Key} key
   */
  head(title, key = []) {
    const { context, palette } = this;
    drawKey(context, palette, key, { x: this.area.right, y: 9 }, "right");
    context.save();
    context.font = `bold 12px ${palette.font}`;
    context.fillStyle = palette.ink;
    context.textAlign = "left";
    context.fillText(title, 0, 9, this.area.right);
    context.restore();
  }

  /** @param {number} value */
  x(value) {
    return this.area.left + share(this.across, value) * (this.area.right - this.area.left);
  }

  /** @param {number} value */
  y(value) {
    return this.area.bottom - share(this.up, value) * (this.area.bottom - this.area.top);
  }

  /**
   * @param {number} from
   * @param {number} to
   * @param {number} value
   * @param {string} colour
   */
  bar(from, to, value, colour) {
    const width = this.x(to) - this.x(from);
    this.context.fillStyle = colour;
    this.context.fillRect(this.x(from), this.y(value), width > 3.5 ? width - 0.7 : width + 0.3, this.area.bottom - this.y(value));
  }

  /**
   * Tints a range of the horizontal axis.
   * @param {number[]} range
   * @param {string} colour
   * @param {number} alpha
   */
  band([from, to], colour, alpha) {
    this.context.globalAlpha = alpha;
    this.bar(from, to, this.up.high, colour);
    this.context.globalAlpha = 1;
  }

  /**
   * Fills a polygon.
   * @param {[number, number][]} points
   * @param {string} colour
   * @param {number} alpha
   */
  fill(points, colour, alpha = 1) {
    const { context } = this;
    context.beginPath();
    points.forEach(([x, y]) => context.lineTo(this.x(x), this.y(y)));
    context.fillStyle = colour;
    context.globalAlpha = alpha;
    context.fill();
    context.globalAlpha = 1;
  }

  /**
   * Joins points. A null value breaks the line.
   * @param {[number, number | null][]} points
   * @param {string} colour
   * @param {number} width
   * @param {number[]} dash
   */
  trace(points, colour, width, dash = []) {
    const { context } = this;
    context.beginPath();
    points.forEach(([x, y], i) => {
      if (y === null) return;
      if (i === 0 || points[i - 1][1] === null) context.moveTo(this.x(x) - 0.01, this.y(y));
      context.lineTo(this.x(x), this.y(y));
    });
    context.save();
    context.strokeStyle = colour;
    context.lineWidth = width;
    context.lineJoin = context.lineCap = "round";
    context.setLineDash(dash);
    context.stroke();
    context.restore();
  }
}

/**
 * @param {Axis} axis
 * @param {number} value
 */
function share({ low, high, log }, value) {
  const fraction = log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
  return Math.max(0, Math.min(1, fraction || 0));
}

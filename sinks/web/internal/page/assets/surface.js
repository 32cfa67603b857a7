import { shorten } from "./format.js";
import { palette } from "./theme.js";

/**
 * Sizes a canvas and returns its context, scaled to CSS pixels.
 * @param {HTMLCanvasElement} canvas
 * @param {number} width
 * @param {number} height
 * @param {number} scale
 */
export function prepare(canvas, width, height, scale) {
  canvas.width = Math.round(width * scale);
  canvas.height = Math.round(height * scale);
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.scale(scale, scale);
  context.font = `11px ${palette().font}`;
  context.textBaseline = "middle";
  return context;
}

/**
 * @param {Pen} context
 * @param {number} x0
 * @param {number} y0
 * @param {number} x1
 * @param {number} y1
 */
export function line(context, x0, y0, x1, y1) {
  context.beginPath();
  context.moveTo(x0, y0);
  context.lineTo(x1, y1);
  context.stroke();
}

/**
 * Writes text that reads upwards, centred on a point.
 * @param {Pen} context
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {number} [longest]
 */
export function drawUpright(context, text, x, y, longest) {
  context.save();
  context.rotate(-Math.PI / 2);
  context.textAlign = "center";
  context.fillText(text, -y, x, longest);
  context.restore();
}

/**
 * Lets a painter fill part of a picture.
 * @type {(frame: Parameters<Painter>, part: Rectangle, painter: Painter) => void}
 */
export function paintWithin([context, , , colours], { x, y, width, height }, painter) {
  context.save();
  context.translate(x, y);
  painter(context, width, height, colours);
  context.restore();
}

/**
 * Hides what is drawn outside a rectangle, until the next restore.
 * @type {(context: Pen, part: Rectangle) => void}
 */
export function clipTo(context, { x, y, width, height }) {
  context.beginPath();
  context.rect(x, y, width, height);
  context.clip();
}

/**
 * Shortens a name only as far as it must to fit a width.
 * @type {(context: Pen, name: string, width: number) => string}
 */
export function fitted(context, name, width) {
  let letters = Math.min(name.length, 200);
  while (letters > 5 && context.measureText(shorten(name, letters)).width > width) letters--;
  return shorten(name, letters);
}

/**
 * Writes a label beside a point, on a halo of the card's colour: upright, or else along its direction.
 * @param {Pen} context
 * @param {Palette} colours
 * @param {string} text
 * @param {Point} at
 * @param {Point} outward a direction, of length 1
 * @param {number} gap
 * @param {boolean} upright
 */
export function drawLabel(context, colours, text, at, outward, gap, upright) {
  const half = context.measureText(text).width / 2;
  const side = outward.x < 0 ? -1 : 1;
  context.save();
  context.translate(at.x + outward.x * (gap + half), at.y + outward.y * (gap + (upright ? 5 : half)));
  if (!upright) context.rotate(Math.atan2(side * outward.y, side * outward.x));
  context.textAlign = "center";
  context.strokeStyle = colours.card;
  context.lineWidth = 3;
  context.lineJoin = "round";
  context.strokeText(text, 0, 0);
  context.fillText(text, 0, 0);
  context.restore();
}

/** A canvas that repaints at most once a frame, and whenever its size or the theme changes. */
export class Surface {
  /** @param {HTMLElement} canvas */
  constructor(canvas) {
    this.canvas = /** @type {HTMLCanvasElement} */ (canvas);
    /** @type {Painter | null} */
    this.painter = null;
    this.scheduled = false;
    new ResizeObserver(() => this.repaint()).observe(canvas);
    window.addEventListener("themechange", () => this.repaint());
  }

  /** @param {Painter} painter */
  show(painter) {
    this.painter = painter;
    this.repaint();
  }

  repaint() {
    if (this.scheduled) return;
    this.scheduled = true;
    requestAnimationFrame(() => {
      this.scheduled = false;
      const { clientWidth: width, clientHeight: height } = this.canvas;
      if (!this.painter || !width || !height) return;
      this.painter(prepare(this.canvas, width, height, window.devicePixelRatio), width, height, palette());
    });
  }
}

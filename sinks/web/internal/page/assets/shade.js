// One hue from pale to full, which keeps its order in grey and for every eye.
import { figure } from "./format.js";

/**
 * Fills a shape, and leaves the pen ready for centred text that can be read on it.
 * @param {Pen} context
 * @param {Palette} palette
 * @param {number} share from 0 to 1
 * @param {() => void} outline adds the shape to the path
 */
export function drawShade(context, palette, share, outline) {
  /** @type {(colour: string, i: number) => number} */
  const channel = (colour, i) => parseInt(colour.slice(1 + 2 * i, 3 + 2 * i), 16);
  context.fillStyle = `rgb(${[0, 1, 2].map((i) => Math.round(channel(palette.wash, i) * (1 - share) + channel(palette.scale, i) * share)).join(",")})`;
  context.beginPath();
  outline();
  context.fill();
  context.fillStyle = share > 0.6 ? palette.card : palette.ink;
  context.textAlign = "center";
}

/**
 * Draws the scale, from 0 to most, about a point, with its title below.
 * @type {(context: Pen, palette: Palette, at: Point, most: number, title: string) => void}
 */
export function drawShadeKey(context, palette, { x, y }, most, title) {
  const shades = 20;
  for (let i = 0; i < shades; i++) drawShade(context, palette, i / (shades - 1), () => context.rect(x - 80 + 8 * i, y - 5, 8.5, 10));
  context.fillStyle = palette.ink;
  context.fillText(title, x, y + 16);
  context.textAlign = "right";
  context.fillText("0", x - 86, y);
  context.textAlign = "left";
  context.fillText(figure(most), x + 86, y);
}

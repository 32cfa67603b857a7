import { compareLabels, figure } from "./format.js";
import { ticks } from "./plot.js";
import { groupBy } from "./scene.js";
import { drawUpright, fitted, line } from "./surface.js";

/** Sites on one shank are closer than this side to side, and shanks are further apart. */
const SHANK_GAP_UM = 110;
/** The pixels at a panel's left for the names of areas. */
export const AREAS_WIDTH = 18;

/** @typedef {{name: string, units: PlacedUnit[], low: number, high: number}} Shank Low and high bound its units' x. */

/** @type {(values: number[]) => [number, number]} */
export const extent = (values) => [Math.min(...values), Math.max(...values)];

/** @param {PlacedUnit} unit */
export const acrossOf = (unit) => unit.x_um || 0;

/**
 * Sorts units into the map's panels: by probe and shank where those are named, and else by the gaps between shanks.
 * @param {PlacedUnit[]} units
 * @returns {Shank[]}
 */
export function shanksOf(units) {
  const probes = Array.from(groupBy(units, (unit) => unit.probe || "")).sort(([a], [b]) => compareLabels(a, b));
  return probes.flatMap(([probe, onProbe]) => {
    const named = Array.from(groupBy(onProbe, (unit) => unit.shank || "")).sort(([a], [b]) => compareLabels(a, b));
    const parts = named.length > 1 ? named.map(([, part]) => part) : splitAtGaps(onProbe);
    return parts.map((part, i) => {
      const [low, high] = extent(part.map(acrossOf));
      const shank = named.length > 1 && named[i][0] ? `Shank ${named[i][0]}` : "";
      return { name: [probes.length > 1 && probe, shank].filter(Boolean).join(" "), units: part, low, high };
    });
  });
}

/**
 * The columns of an electrode grid are far apart too, but have no width, and stay together.
 * @param {PlacedUnit[]} units
 */
function splitAtGaps(units) {
  /** @type {PlacedUnit[][]} */
  const parts = [];
  units.slice().sort((a, b) => acrossOf(a) - acrossOf(b)).forEach((unit, i, sorted) => {
    if (!i || acrossOf(unit) - acrossOf(sorted[i - 1]) > SHANK_GAP_UM) parts.push([]);
    parts[parts.length - 1].push(unit);
  });
  const widths = parts.map((part) => acrossOf(part[part.length - 1]) - acrossOf(part[0]));
  return parts.length <= 8 && widths.some((width) => width > 0) && widths.every((width) => width < SHANK_GAP_UM) ? parts : [units];
}

/**
 * Moves apart, sideways, the points that would hide one another, as units on one electrode do.
 * @param {Point[]} points
 * @param {number} gap
 */
export function spreadOut(points, gap) {
  for (const pile of groupBy(points, ({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`).values()) {
    const columns = Math.min(pile.length, Math.max(4, Math.ceil(Math.sqrt(pile.length))));
    pile.forEach((point, i) => {
      point.x += (i % columns - (columns - 1) / 2) * gap;
      point.y += (Math.floor(i / columns) - (Math.ceil(pile.length / columns) - 1) / 2) * gap;
    });
  }
}

/** @typedef {{shank: Shank, left: number, width: number, forAreas: number, x: (um: number) => number, low: number, high: number}} Panel */

/** @type {(context: Pen, palette: Palette, area: Rectangle, panels: Panel[], levels: number[][]) => void} */
export function paintProbeAxes(context, palette, area, panels, levels) {
  const bottom = area.y + area.height;
  context.fillStyle = context.strokeStyle = palette.muted;
  context.textAlign = "right";
  for (const [um, y] of levels) {
    line(context, area.x - 4, y, area.x, y);
    context.fillText(figure(um), area.x - 6, y);
  }
  context.textAlign = "center";
  for (const { shank, left, width, x, low, high } of panels) {
    context.beginPath();
    context.rect(left, area.y, width, area.height);
    context.stroke();
    context.fillText(shank.name, left + width / 2, area.y - 8, width);
    for (const um of shank.high > shank.low ? ticks({ low, high }, Math.max(1.5, width / 75)) : []) {
      line(context, x(um), bottom, x(um), bottom + 4);
      context.fillText(figure(um), x(um), bottom + 12);
    }
  }
}

/**
 * Marks the depths over which each brain area's units lie.
 * @type {(context: Pen, palette: Palette, panel: Panel, area: Rectangle, yOf: (um: number) => number) => void}
 */
export function paintAreas(context, palette, { shank, left }, area, yOf) {
  context.fillStyle = context.strokeStyle = palette.muted;
  context.lineWidth = 2;
  for (const [name, units] of groupBy(shank.units, (unit) => unit.area || "")) {
    const [top, bottom] = extent(units.map((unit) => yOf(unit.y_um))).map((y) => Math.max(area.y, Math.min(area.y + area.height, y)));
    if (!name || bottom - top < 12) continue;
    line(context, left + 3, top + 1, left + 3, bottom - 1);
    drawUpright(context, fitted(context, name, bottom - top), left + 11, (top + bottom) / 2, bottom - top);
  }
}

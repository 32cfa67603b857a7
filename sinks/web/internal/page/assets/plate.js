import { compact, counted, figure } from "./format.js";
import { Picture } from "./picture.js";
import { drawShade, drawShadeKey } from "./shade.js";
import { fitted } from "./surface.js";

/** The rows and columns of standard plates. */
const PLATE_SIZES = [[2, 3], [3, 4], [4, 6], [6, 8], [8, 12], [16, 24]];
export const WELL_NAME = /^([A-Z])0*([1-9]\d?)$/i;

/** @param {Well} well */
const connectionsOf = (well) => well.excitatory + well.inhibitory;

/** @type {Record<string, (well: Well) => number>} By the title of each. */
export const MEASURES = {
  "Connections": connectionsOf,
  "Excitatory connections": (well) => well.excitatory,
  "Inhibitory connections": (well) => well.inhibitory,
  "Connected pairs (%)": (well) => 100 * connectionsOf(well) / (well.units * (well.units - 1)) || 0,
  "Active units": (well) => well.units,
  "Mean rate (Hz)": (well) => well.rate_hz,
};

/**
 * Places wells such as B7 on the smallest plate that holds them, and any others in reading order.
 * @param {Well[]} wells
 */
function plateGrid(wells) {
  const named = wells.every(({ name }) => WELL_NAME.test(name));
  const across = Math.ceil(Math.sqrt(1.5 * wells.length));
  const places = wells.map((well, i) => {
    const [, letter, number] = WELL_NAME.exec(well.name) || [];
    return { well, row: named ? parseInt(letter, 36) - 10 : Math.floor(i / across), column: named ? Number(number) - 1 : i % across };
  });
  const needed = [1 + Math.max(...places.map(({ row }) => row)), 1 + Math.max(...places.map(({ column }) => column))];
  const [rows, columns] = (named && PLATE_SIZES.find(([high, wide]) => high >= needed[0] && wide >= needed[1])) || needed;
  return { named, places, rows, columns };
}

/** Draws wells in their grid, shaded by a measure. */
export class Plate extends Picture {
  constructor() {
    super();
    this.filtered = false;
    this.measure = "Connections";
    /** @type {(Point & {well: Well})[]} */
    this.drawn = [];
    this.side = 1;
  }

  applies() {
    return this.scene.wells.length > 1;
  }

  caption() {
    return `${counted(this.scene.wells.length, "well")} with spikes; the others are blank`;
  }

  /** @type {Painter} */
  paint(context, width, height, palette) {
    const { wells } = this.scene;
    if (!wells.length) return;
    const { named, places, rows, columns } = plateGrid(wells);
    const side = this.side = Math.min(110, (width - 60) / columns, (height - 76) / rows);
    const [left, top] = [(width - side * columns) / 2 + 8, (height - side * rows) / 2 - 10];
    /** @type {(row: number, column: number) => Point} */
    const centre = (row, column) => ({ x: left + (column + 0.5) * side, y: top + (row + 0.5) * side });
    context.fillStyle = palette.ink;
    context.strokeStyle = palette.bar;
    context.textAlign = "center";
    for (let i = 0; named && i < rows * columns; i++) {
      const [row, column] = [Math.floor(i / columns), i % columns];
      const { x, y } = centre(row, column);
      if (!row) context.fillText(String(column + 1), x, top - 9);
      if (!column) context.fillText(String.fromCharCode(65 + row), left - 10, y);
      context.beginPath();
      context.arc(x, y, 0.45 * side, 0, 2 * Math.PI);
      context.stroke();
    }
    const measure = MEASURES[this.measure];
    const most = Math.max(...wells.map(measure)) || 1;
    this.drawn = places.map(({ well, row, column }) => ({ well, ...centre(row, column) }));
    for (const { well, x, y } of this.drawn) {
      drawShade(context, palette, measure(well) / most, () => context.arc(x, y, 0.45 * side - 0.5, 0, 2 * Math.PI));
      if (!named) context.fillText(fitted(context, well.name, 0.8 * side), x, y - 7, 0.8 * side);
      if (side > 20) context.fillText(compact(measure(well) < 10 ? Number(measure(well).toFixed(2)) : measure(well)), x, named ? y : y + 7, 0.8 * side);
    }
    drawShadeKey(context, palette, { x: left + side * columns / 2, y: top + side * rows + 16 }, most, this.measure);
  }

  /** @type {Picture["pick"]} */
  pick(point) {
    const found = this.drawn.find(({ x, y }) => Math.hypot(x - point.x, y - point.y) < this.side / 2);
    return found ? { well: found.well.name, tip: `Open ${found.well.name} · ${this.measure}: ${figure(MEASURES[this.measure](found.well))}` } : null;
  }
}

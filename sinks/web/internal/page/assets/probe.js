import { curveBetween } from "./curve.js";
import { counted } from "./format.js";
import { Graph } from "./graph.js";
import { drawKey, drawShape, shapeMark } from "./key.js";
import { ticks } from "./plot.js";
import { groupBy, placedUnits, rankOf, shortName } from "./scene.js";
import { AREAS_WIDTH, acrossOf, extent, paintAreas, paintProbeAxes, shanksOf, spreadOut } from "./shanks.js";
import { clipTo, drawLabel, drawUpright } from "./surface.js";

/** A crowded shank is cut into lengths that stand side by side, each with about this many units. */
const UNITS_PER_FOLD = 130;
const FOLD_GAP = 44;
const GOLDEN_RATIO = 0.618034;
/** Where a label may go, in order of choice. */
const SIDES = [{ x: 1, y: 0 }, { x: -1, y: 0 }, { x: 0, y: -1 }, { x: 0, y: 1 }];

/** @typedef {import("./shanks.js").Panel} Panel */

/**
 * Draws units where they lie. A probe is some fifty times as long as it is wide, so each shank is
 * stretched sideways to fill a panel, and zooming lengthens it. An array is drawn to scale.
 */
export class ProbeMap extends Graph {
  constructor() {
    super();
    this.camera.slack = 0;
    this.toScale = false;
    /** Points are on one tall picture, of which each fold shows the next part up, a step to the right. */
    this.folding = { folds: 1, step: 1, area: { x: 0, y: 0, width: 1, height: 1 } };
    /** The part of that picture that is being drawn. */
    this.inView = this.folding.area;
  }

  applies() {
    return placedUnits(this.scene).length > 1;
  }

  caption() {
    const unplaced = this.scene.info.size - placedUnits(this.scene).length;
    return [super.caption(), unplaced && `${counted(unplaced, "unit")} with no position`].filter(Boolean).join(" · ");
  }

  /** @type {Painter} */
  paint(context, width, height, palette) {
    const { camera, scene } = this;
    const units = placedUnits(scene);
    if (!units.length) return;
    const shanks = shanksOf(units);
    const [low, high] = extent(units.map((unit) => unit.y_um));
    const [tall, wide] = [Math.max(20, high - low), shanks[0].high - shanks[0].low];
    this.toScale = shanks.length === 1 && (wide > tall / 2.5);
    const top = shanks.some(({ name }) => name) ? 40 : 26;
    const folds = this.toScale || shanks.length > 1 ? 1 : Math.max(1, Math.min(Math.ceil(units.length / UNITS_PER_FOLD), Math.floor(width / 150)));
    const step = (width - 102 + FOLD_GAP) / folds;
    const area = { x: 62, y: top, width: step - FOLD_GAP, height: height - top - 36 };
    this.folding = { folds, step, area };
    const perUm = this.toScale ? Math.min((area.height - 48) / tall, (area.width - 48) / wide) : (folds * area.height - 28) / tall;
    camera.box = { x: area.x + area.width / 2, y: area.y + area.height * (1 - folds / 2), rx: area.width / 2, ry: folds * area.height / 2 };
    camera.maxZoom = Math.max(4, tall / 60 / folds);
    /** @param {number} um */
    const yOf = (um) => camera.toScreen({ x: 0, y: ((low + high) / 2 - um) * perUm / camera.box.ry }).y;
    /** @param {number} y */
    const umOf = (y) => (low + high) / 2 - camera.toWorld({ x: 0, y }).y * camera.box.ry / perUm;
    const panels = shanks.map((shank, i) => this.panel(shank, area.x + i * (area.width + 8) / shanks.length, (area.width + 8) / shanks.length - 8, perUm));
    this.radius = Math.max(2, Math.min(5, 0.14 * Math.sqrt(folds * area.width * area.height * camera.zoom / units.length)));
    this.place(panels, yOf);

    drawKey(context, palette, [
      ["excites", shapeMark("triangle", palette.excite)], ["inhibits", shapeMark("circle", palette.inhibit)], ["both", shapeMark("diamond", palette.ink)],
      ["target only", shapeMark("ring", palette.muted, 3)], ["no edge", shapeMark("circle", palette.bar, 2.5)],
    ], { x: width - 40, y: 12 }, "right");
    const across = this.toScale ? "x (µm)" : shanks.some((shank) => shank.high > shank.low) ? "x (µm), not to the scale of y" : "Spread sideways for clarity";
    context.fillStyle = palette.ink;
    context.textAlign = "center";
    context.fillText(folds > 1 ? `${across}. One shank, cut into ${folds} lengths.` : across, (width + 22) / 2, height - 9);
    drawUpright(context, "y (µm)", 16, area.y + area.height / 2);
    this.drawn = Array.from({ length: folds }, (_, fold) => {
      this.inView = { ...area, y: area.y - fold * area.height };
      context.save();
      context.translate(fold * step, fold * area.height);
      const levels = ticks({ low: umOf(this.inView.y + area.height), high: umOf(this.inView.y) }, 6);
      paintProbeAxes(context, palette, this.inView, panels, levels.map((um) => [um, yOf(um)]));
      clipTo(context, this.inView);
      panels.forEach((panel) => paintAreas(context, palette, panel, this.inView, yOf));
      this.paintNetwork(context, palette, this.inView, panels);
      context.restore();
      return this.drawn;
    }).flat();
  }

  /** @param {Point} point */
  locate({ x, y }) {
    const { folds, step, area } = this.folding;
    const fold = Math.max(0, Math.min(folds - 1, Math.floor((x - area.x + FOLD_GAP / 2) / step)));
    return { x: x - fold * step, y: y - fold * area.height };
  }

  /** @type {(panels: Panel[], yOf: (um: number) => number) => void} */
  place(panels, yOf) {
    this.points = this.scene.units.map(() => ({ x: NaN, y: NaN }));
    for (const { shank, left, width, x } of panels) {
      spreadOut(shank.units.map((unit, i) => this.points[rankOf(this.scene, unit.label)] = {
        // With depths alone, units are scattered across the panel so that their edges part.
        x: shank.high > shank.low ? x(acrossOf(unit)) : left + width * (0.1 + 0.8 * ((0.5 + i * GOLDEN_RATIO) % 1)), y: yOf(unit.y_um),
      }), 2.6 * this.radius);
    }
  }

  /** @type {(shank: Panel["shank"], left: number, width: number, perUm: number) => Panel} */
  panel(shank, left, width, perUm) {
    const { camera, toScale } = this;
    const forAreas = shank.units.some(({ area }) => area) ? AREAS_WIDTH : 0;
    const scale = toScale ? perUm * camera.zoom : 0.8 * (width - forAreas) / (shank.high - shank.low);
    const middle = (shank.low + shank.high) / 2 + (toScale ? camera.centre.x * camera.box.rx / perUm : -forAreas / 2 / scale);
    return { shank, left, width, forAreas, x: (um) => left + width / 2 + (um - middle) * scale, low: middle - width / 2 / scale, high: middle + width / 2 / scale };
  }

  /** It is the same in every fold, so that widths can be compared. */
  room() {
    return Math.sqrt(30 * this.camera.zoom / Math.min(this.limit, this.scene.edges.length));
  }

  /** @type {Graph["curveOf"]} */
  curveOf({ source, target }) {
    const [from, to] = [this.pointOf(source), this.pointOf(target)];
    const { y, width, height } = this.inView;
    if (Math.max(from.y, to.y) < y - 20 || Math.min(from.y, to.y) > y + height + 20) return { from, to, bend: { x: NaN, y: NaN } };
    // Units often lie in a column, where straight edges would hide one another and the units between.
    // A long one leans less, or it would leave its panel.
    return curveBetween(from, to, from, 0, this.radius + 2, Math.min(0.28, Math.min(30, width / 6) / Math.hypot(to.x - from.x, to.y - from.y)));
  }

  /** @type {(context: Pen, palette: Palette, area: Rectangle, panels: Panel[]) => void} */
  paintNetwork(context, palette, area, panels) {
    const { scene, radius } = this;
    const sources = groupBy(scene.edges, (edge) => edge.source);
    const connected = new Set(scene.edges.flatMap((edge) => [edge.source, edge.target]));
    /** @param {string} label */
    const inSight = (label) => Math.abs(this.pointOf(label).y - area.y - area.height / 2) < area.height / 2 + radius;
    scene.units.filter((label) => inSight(label) && !connected.has(label))
      .forEach((label) => drawShape(context, "circle", this.pointOf(label), 0.75 * radius, palette.bar));
    const marked = this.paintEdges(context, palette, area.height);
    for (const label of Array.from(connected).filter(inSight)) {
      const signs = new Set((sources.get(label) || []).map((edge) => edge.sign));
      const [shape, colour] = /** @type {[import("./key.js").Shape, string]} */ (
        signs.size > 1 ? ["diamond", palette.ink] : signs.has(1) ? ["triangle", palette.excite] : signs.has(-1) ? ["circle", palette.inhibit] : ["ring", palette.muted]);
      const size = radius + (marked.has(label) ? 1.5 : 0.4);
      // A rim tells a triangle from an arrowhead.
      if (shape === "triangle") drawShape(context, shape, this.pointOf(label), size + 1.3, palette.ink);
      drawShape(context, shape, this.pointOf(label), size, colour);
    }
    const few = scene.units.length <= 40 * this.camera.zoom;
    const named = new Set([...marked, ...Array.from(connected).filter(inSight).slice(0, 40 / this.folding.folds * this.camera.zoom), ...(few ? scene.units : [])]);
    const taken = Array.from(connected, (label) => ({ ...this.pointOf(label), half: radius }));
    for (const label of Array.from(named).filter(inSight)) {
      context.font = `${marked.has(label) ? "bold " : ""}10px ${palette.font}`;
      context.fillStyle = marked.has(label) ? palette.ink : palette.muted;
      const [at, half, gap] = [this.pointOf(label), context.measureText(shortName(scene, label)).width / 2, radius + 3];
      const places = SIDES.map((side) => ({ side, half, x: at.x + side.x * (gap + half), y: at.y + side.y * (gap + 5) }));
      const free = places.find(({ x, y }) => x - half > area.x && x + half < area.x + area.width && y > area.y + 5 && y < area.y + area.height - 5
        && !panels.some(({ left, forAreas }) => forAreas && x + half > left && x - half < left + forAreas)
        && !taken.some((other) => Math.abs(other.x - x) < other.half + half + 2 && Math.abs(other.y - y) < 10));
      if (!free) continue;
      taken.push(free);
      drawLabel(context, palette, shortName(scene, label), at, free.side, gap, true);
    }
  }
}

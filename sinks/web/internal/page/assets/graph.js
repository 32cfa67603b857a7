import { curveBetween, distanceTo, drawCurve } from "./curve.js";
import { count, kind, sameLink } from "./format.js";
import { curveKey } from "./key.js";
import { onRing, untangle } from "./layout.js";
import { Picture } from "./picture.js";
import { longestLabel, rankOf, scoreRange, shortName, weigher } from "./scene.js";
import { drawLabel } from "./surface.js";

/** Draws units as discs on a ring, and edges as curves between them. */
export class Graph extends Picture {
  constructor() {
    super();
    this.camera.slack = 0.3;
    this.key = curveKey;
    /** The most edges drawn, besides those of the chosen unit. */
    this.limit = 300;
    /** @type {Map<string, Point>} The units taken off the ring, those with most edges first. */
    this.untangled = new Map();
    /** @type {Point[]} Where each unit was last drawn, by rank. */
    this.points = [];
    /** @type {{edge: Edge, curve: import("./curve.js").Curve}[]} */
    this.drawn = [];
    this.radius = 1;
  }

  /** @param {boolean} on */
  setUntangled(on) {
    this.untangled = untangle(on ? this.scene.edges.slice(0, this.limit) : []);
  }

  caption() {
    const { scene: { edges }, limit } = this;
    return `${edges.length > limit ? `Best ${count(limit)} of ${count(edges.length)}; width` : "Width"} shows score${scoreRange(edges.slice(0, limit))}`;
  }

  /** @type {Painter} */
  paint(context, width, height, palette) {
    const { camera, scene } = this;
    const ring = Math.max(20, Math.min(width, height) / 2 - 22 - longestLabel(scene) * 6.5);
    camera.box = { x: width / 2, y: height / 2, rx: ring, ry: ring };
    camera.maxZoom = Math.max(4, scene.units.length / 25);
    const spacing = 2 * Math.PI * ring * camera.zoom / scene.units.length;
    this.radius = Math.max(1, Math.min(7, spacing * 0.27));
    this.points = scene.units.map((label, rank) =>
      camera.toScreen(this.untangled.get(label) || onRing(rank, scene.units.length)));
    const marked = this.paintEdges(context, palette, ring * camera.zoom);
    this.paintUnits(context, palette, marked);
    this.paintLabels(context, palette, marked, spacing);
  }

  /**
   * @param {Pen} context
   * @param {Palette} palette
   * @param {number} ring the ring's radius on the screen
   * @returns {Set<string>} the units of the choice, and a chosen unit's partners
   */
  paintEdges(context, palette, ring) {
    const { scene } = this;
    const { unit, link } = scene.choice || { unit: undefined, link: undefined };
    /** @param {Edge} edge */
    const chosen = (edge) => edge.source === unit || edge.target === unit || sameLink(edge, link);
    const front = scene.edges.filter(chosen);
    const back = scene.edges.slice(0, this.limit).filter((edge) => !chosen(edge));
    // A unit with no place is at NaN.
    this.drawn = front.concat(back).reverse().map((edge) => ({ edge, curve: this.curveOf(edge, ring) })).filter(({ curve }) => !Number.isNaN(curve.bend.x));
    const weigh = weigher(scene.edges.slice(0, this.limit));
    const room = Math.max(0.15, Math.min(1, this.room(ring)));
    for (const { edge, curve } of this.drawn) {
      const weight = weigh(edge);
      let width = 0.5 + room * (0.5 + 1.8 * weight) * (this.untangled.size > 60 ? 0.4 : 1);
      context.globalAlpha = unit === undefined ? Math.min(1, (0.25 + room * 0.75) * (0.6 + 0.5 * weight)) : 0.1;
      if (link && room > 0.5) context.globalAlpha *= 0.7;
      // Dashes lay down less ink, and would be lost among solid lines.
      if (edge.sign < 0) context.globalAlpha = Math.min(1, context.globalAlpha * 1.8);
      if (chosen(edge)) {
        width = link ? 3.4 : Math.max(width, 1.3);
        context.globalAlpha = 1;
        if (link) drawCurve(context, curve, 1, 7, palette.card);
      }
      drawCurve(context, curve, edge.sign, width, palette[kind(edge)]);
    }
    context.globalAlpha = 1;
    const marked = new Set(link ? [link.source, link.target] : unit === undefined ? [] : [unit]);
    front.forEach((edge) => marked.add(edge.source).add(edge.target));
    return marked;
  }

  /**
   * The more of the picture the edges would cover, the lighter each is drawn.
   * @param {number} ring
   */
  room(ring) {
    return Math.sqrt(0.2 * ring * ring / this.drawn.reduce((sum, { curve: { from, to } }) => sum + Math.hypot(to.x - from.x, to.y - from.y), 1));
  }

  /** @type {(edge: Edge, ring: number) => import("./curve.js").Curve} */
  curveOf({ source, target }, ring) {
    const [from, to] = [this.pointOf(source), this.pointOf(target)];
    const inside = this.untangled.has(source) || this.untangled.has(target);
    const inward = inside ? 0 : Math.min(0.7, 0.12 + 0.5 * Math.hypot(to.x - from.x, to.y - from.y) / ring);
    return curveBetween(from, to, this.camera.toScreen({ x: 0, y: 0 }), inward, this.radiusOf(target) + 2);
  }

  /** @param {string} label */
  radiusOf(label) {
    return this.untangled.has(label) ? Math.max(2.5, this.radius) : this.radius;
  }

  /**
   * Fills the units that have an edge, and leaves the others pale.
   * @param {Pen} context
   * @param {Palette} palette
   * @param {Set<string>} marked
   */
  paintUnits(context, palette, marked) {
    const connected = new Set();
    this.scene.edges.forEach((edge) => connected.add(edge.source).add(edge.target));
    this.scene.units.forEach((label, rank) => {
      const { x, y } = this.points[rank];
      context.fillStyle = marked.has(label) ? palette.ink : connected.has(label) ? palette.muted : palette.bar;
      context.beginPath();
      context.arc(x, y, this.radiusOf(label) + (marked.has(label) ? 1.5 : 0), 0, 2 * Math.PI);
      context.fill();
    });
  }

  /**
   * Labels the marked units, then as many others as fit without crowding.
   * @param {Pen} context
   * @param {Palette} palette
   * @param {Set<string>} marked
   * @param {number} spacing pixels between neighbours on the ring
   */
  paintLabels(context, palette, marked, spacing) {
    const { scene, untangled, camera: { box, zoom } } = this;
    const stride = spacing >= 12 ? 1 : [2, 5, 10, 20, 50, 100, 200, 500].find((n) => n * spacing >= 32) || 1000;
    const widest = 8 * longestLabel(scene);
    const upright = untangled.size > 0 || spacing * stride > widest + 6;
    const onTheRing = scene.units.filter((label, rank) => !untangled.has(label) && (untangled.size ? stride === 1 : rank % stride === 0));
    const hubs = Array.from(untangled.keys()).slice(0, untangled.size <= 60 ? 60 : 12 * zoom ** 3);
    const link = scene.choice && scene.choice.link;
    /** @type {Point[]} */
    const taken = [];
    for (const label of new Set([...marked, ...hubs, ...onTheRing])) {
      if (!scene.rank.has(label)) continue;
      const at = this.pointOf(label);
      const partner = link && (label === link.source ? link.target : label === link.target && link.source);
      const [wide, high] = untangled.has(label) ? [widest + 10, 16] : upright ? [widest, 13] : [8, 8];
      if (at.x < 0 || at.y < 0 || at.x > 2 * box.x || at.y > 2 * box.y) continue;
      if (!(partner && untangled.has(label)) && taken.some((other) => Math.abs(other.x - at.x) < wide && Math.abs(other.y - at.y) < high)) continue;
      taken.push(at);
      context.font = `${marked.has(label) ? "bold " : ""}${upright && spacing > 30 ? 13 : 11}px ${palette.font}`;
      context.fillStyle = marked.has(label) ? palette.ink : palette.muted;
      const sideways = { x: partner && this.pointOf(partner).x > at.x ? -1 : 1, y: 0 };
      const outward = untangled.has(label) ? sideways : onRing(rankOf(scene, label), scene.units.length);
      drawLabel(context, palette, shortName(scene, label), at, outward, this.radiusOf(label) + 5, upright);
    }
  }

  /** @param {string} label */
  pointOf(label) {
    return this.points[rankOf(this.scene, label)];
  }

  /**
   * @param {Point} point
   * @returns {Choice | null}
   */
  pick(point) {
    /** @type {Choice | null} */
    let found = null;
    let nearest = this.radius + 5;
    this.points.forEach(({ x, y }, rank) => {
      const distance = Math.hypot(x - point.x, y - point.y);
      if (distance < nearest) [found, nearest] = [{ unit: this.scene.units[rank] }, distance];
    });
    if (found) return found;
    nearest = 6;
    for (const { edge, curve } of this.drawn) {
      const distance = distanceTo(curve, point);
      if (distance < nearest) [found, nearest] = [{ link: edge }, distance];
    }
    return found;
  }
}

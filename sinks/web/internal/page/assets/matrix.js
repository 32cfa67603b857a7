import { kind } from "./format.js";
import { boxMark, shapeMark } from "./key.js";
import { Picture } from "./picture.js";
import { longestLabel, rankOf, scoreRange, shortName, weigher } from "./scene.js";
import { drawLabel, drawUpright, line } from "./surface.js";

/** Draws every edge as a cell, with a row for each source and a column for each target. */
export class Matrix extends Picture {
  constructor() {
    super();
    /** @type {Picture["key"]} */
    this.key = (palette) => [["excitatory", boxMark(palette.excite)], ["inhibitory", shapeMark("circle", palette.inhibit, 4.5)]];
    /** A cell's side, and the corner of the first cell, on the screen. */
    this.cell = 1;
    this.origin = { x: 0, y: 0 };
  }

  caption() {
    return `Stronger colour is a higher score${scoreRange(this.scene.edges)}`;
  }

  /** @type {Painter} */
  paint(context, width, height, palette) {
    const { camera, scene } = this;
    const margin = 32 + longestLabel(scene) * 6.5;
    const half = Math.max(20, (Math.min(width, height) - margin - 10) / 2);
    const box = { x: (width + margin - 10) / 2, y: (height + margin - 10) / 2, rx: half, ry: half };
    camera.box = box;
    camera.maxZoom = Math.max(1, scene.units.length / 10);
    this.cell = 2 * half * camera.zoom / Math.max(1, scene.units.length);
    this.origin = camera.toScreen({ x: -1, y: -1 });
    this.paintAxes(context, palette, margin);
    context.beginPath();
    context.rect(box.x - half, box.y - half, 2 * half, 2 * half);
    context.strokeStyle = palette.bar;
    context.stroke();
    context.save();
    context.clip();
    this.paintGuides(context, palette);
    this.paintCells(context, palette);
    context.restore();
  }

  /**
   * @param {number} row
   * @param {number} column
   * @returns {Point}
   */
  centreOf(row, column) {
    return { x: this.origin.x + (column + 0.5) * this.cell, y: this.origin.y + (row + 0.5) * this.cell };
  }

  /** The row and column of the choice, where it has them. */
  chosenCell() {
    const { choice, rank } = this.scene;
    if (!choice) return [];
    return (choice.link ? [choice.link.source, choice.link.target] : [choice.unit, choice.unit]).map((label) => rank.get(label));
  }

  /**
   * @param {Pen} context
   * @param {Palette} palette
   * @param {number} margin
   */
  paintAxes(context, palette, margin) {
    const { box } = this.camera;
    const [left, top] = [box.x - box.rx, box.y - box.ry];
    const stride = this.cell >= 13 ? 1 : [2, 5, 10, 20, 50, 100, 200, 500, 1000].find((n) => n * this.cell >= 24) || 5000;
    const widest = 7 * longestLabel(this.scene) + 4;
    const level = stride * this.cell > widest;
    context.strokeStyle = palette.wash;
    const [row, column] = this.chosenCell();
    /** @type {(rank: number, chosen: number | undefined, room: number) => boolean} */
    const labelled = (rank, chosen, room) => {
      context.fillStyle = rank === chosen ? palette.ink : palette.muted;
      context.font = `${rank === chosen ? "bold " : ""}11px ${palette.font}`;
      return rank === chosen || (rank % stride === 0 && (chosen === undefined || Math.abs(rank - chosen) * this.cell >= room));
    };
    this.scene.units.forEach((unit, rank) => {
      if (rank % stride && rank !== row && rank !== column) return;
      const { x, y } = this.centreOf(rank, rank);
      if (Math.abs(y - box.y) <= box.ry) {
        if (labelled(rank, row, 12)) drawLabel(context, palette, shortName(this.scene, unit), { x: left, y }, { x: -1, y: 0 }, 6, true);
        if (rank % stride === 0) line(context, left, y, left + 2 * box.rx, y);
      }
      if (Math.abs(x - box.x) <= box.rx) {
        if (labelled(rank, column, level ? widest : 12)) drawLabel(context, palette, shortName(this.scene, unit), { x, y: top }, { x: 0, y: -1 }, 5, level);
        if (rank % stride === 0) line(context, x, top, x, top + 2 * box.ry);
      }
    });
    context.font = `11px ${palette.font}`;
    context.fillStyle = palette.ink;
    context.textAlign = "center";
    context.fillText("Target unit", box.x, top - margin + 14);
    drawUpright(context, "Source unit", left - margin + 14, box.y);
  }

  /**
   * Marks the diagonal, and the row and column of the choice.
   * @param {Pen} context
   * @param {Palette} palette
   */
  paintGuides(context, palette) {
    const { scene, origin, cell } = this;
    const side = cell * scene.units.length;
    context.strokeStyle = palette.line;
    line(context, origin.x, origin.y, origin.x + side, origin.y + side);
    const [row, column] = this.chosenCell();
    if (row === undefined || column === undefined) return;
    const { x, y } = this.centreOf(row, column);
    context.strokeStyle = palette.ink;
    context.globalAlpha = cell > 3 ? 0.08 : 0.25;
    context.lineWidth = Math.max(1, cell);
    line(context, origin.x, y, origin.x + side, y);
    line(context, x, origin.y, x, origin.y + side);
    context.globalAlpha = 1;
    context.lineWidth = 1.5;
    const size = Math.max(9, cell + 2);
    context.beginPath();
    context.rect(x - size / 2, y - size / 2, size, size);
    if (row !== column) context.stroke();
  }

  /**
   * Inhibition is round. A mark never shrinks out of sight, and once there is room it carries its sign.
   * @param {Pen} context
   * @param {Palette} palette
   */
  paintCells(context, palette) {
    const { scene, cell, camera: { box, zoom } } = this;
    const least = Math.max(1.5, Math.min(5, 0.4 * box.rx * zoom / Math.sqrt(scene.edges.length)));
    const size = Math.max(least, cell > 6 ? cell - 1 : cell);
    const weigh = weigher(scene.edges);
    context.strokeStyle = palette.card;
    context.lineWidth = Math.max(1.2, size / 12);
    for (let i = scene.edges.length - 1; i >= 0; i--) {
      const edge = scene.edges[i];
      const { x, y } = this.centreOf(rankOf(scene, edge.source), rankOf(scene, edge.target));
      if (Math.abs(x - box.x) > box.rx + size || Math.abs(y - box.y) > box.ry + size) continue;
      context.globalAlpha = 0.6 + 0.4 * weigh(edge);
      context.fillStyle = palette[kind(edge)];
      context.beginPath();
      if (edge.sign < 0) context.arc(x, y, size / 2, 0, 2 * Math.PI);
      else context.rect(x - size / 2, y - size / 2, size, size);
      context.fill();
      if (size < 9) continue;
      context.globalAlpha = 1;
      line(context, x - size / 4, y, x + size / 4, y);
      if (edge.sign > 0) line(context, x, y - size / 4, x, y + size / 4);
    }
  }

  /**
   * Picks an edge in the matrix, or a unit on an axis.
   * @param {Point} point
   * @returns {Choice | null}
   */
  pick(point) {
    const { scene, cell, origin, camera: { box } } = this;
    const inColumns = Math.abs(point.x - box.x) <= box.rx;
    const inRows = Math.abs(point.y - box.y) <= box.ry;
    if (!inColumns || !inRows) {
      const onAxis = inRows ? point.x < box.x : inColumns && point.y < box.y;
      const unit = scene.units[Math.floor((inRows ? point.y - origin.y : point.x - origin.x) / cell)];
      return onAxis && unit !== undefined ? { unit } : null;
    }
    /** @type {Choice | null} */
    let found = null;
    let nearest = Math.max(5, cell / 2);
    for (const edge of scene.edges) {
      const { x, y } = this.centreOf(rankOf(scene, edge.source), rankOf(scene, edge.target));
      const distance = Math.max(Math.abs(x - point.x), Math.abs(y - point.y));
      if (distance < nearest) [found, nearest] = [{ link: edge }, distance];
    }
    return found;
  }
}

import { notice } from "./charts.js";
import { compact, compareLabels, count, figure } from "./format.js";
import { drawShape, shapeMark } from "./key.js";
import { Picture } from "./picture.js";
import { Plot, multiples } from "./plot.js";
import { groupBy, placedUnits } from "./scene.js";
import { drawShade, drawShadeKey } from "./shade.js";
import { drawUpright, fitted, paintWithin } from "./surface.js";

/** Bins double in width from this one, as most connections are short and most pairs are far apart. */
const FIRST_BIN_UM = 25;
const MOST_AREAS = 12;

/** @param {number} um */
const distanceBin = (um) => Math.max(0, Math.floor(Math.log2(um / FIRST_BIN_UM)) + 1);

/**
 * Wilson's 95% interval of a share, in percent.
 * @type {(hits: number, trials: number) => number[]}
 */
function wilson(hits, trials) {
  const z = 1.96;
  const spread = z * Math.sqrt(hits * (trials - hits) / trials + z * z / 4);
  return [-spread, spread].map((side) => 100 * (hits + z * z / 2 + side) / (trials + z * z));
}

/** A probability counts every edge, since the search does not choose among the pairs that are no edge. */
class Probability extends Picture {
  /** @param {string} note */
  constructor(note) {
    super();
    this.filtered = false;
    this.note = note;
  }

  caption() {
    const { update } = this.scene;
    return update && update.omitted ? "Too low: the weakest edges are not listed" : this.note;
  }
}

/** Draws the share of pairs that are connected, against their distance. */
export class Distances extends Probability {
  constructor() {
    super("n is the number of ordered pairs of units");
  }

  applies() {
    return placedUnits(this.scene).length > 1;
  }

  /** Counts ordered pairs and edges in each bin. Units on different probes have no distance. */
  tally() {
    const { scene } = this;
    /** @type {{pairs: number, excite: number, inhibit: number}[]} */
    const bins = [];
    /** @type {(a: PlacedUnit, b: PlacedUnit) => typeof bins[0]} */
    const binOf = (a, b) => {
      const bin = distanceBin(Math.hypot((a.x_um || 0) - (b.x_um || 0), a.y_um - b.y_um));
      while (bins.length <= bin) bins.push({ pairs: 0, excite: 0, inhibit: 0 });
      return bins[bin];
    };
    for (const units of groupBy(placedUnits(scene), (unit) => JSON.stringify([unit.well, unit.probe])).values()) {
      units.forEach((a, i) => {
        for (let j = 0; j < i; j++) binOf(a, units[j]).pairs += 2;
      });
      const here = new Map(units.map((unit) => [unit.label, unit]));
      for (const edge of scene.update ? scene.update.edges : []) {
        const [a, b] = [here.get(edge.source), here.get(edge.target)];
        if (a && b) binOf(a, b)[edge.sign < 0 ? "inhibit" : "excite"]++;
      }
    }
    return bins;
  }

  /** @type {Painter} */
  paint(...frame) {
    const bins = this.tally();
    const first = bins.findIndex(({ pairs }) => pairs > 0);
    if (first < 0) {
      notice("No two units lie on one probe.")(...frame);
      return;
    }
    const high = 1.08 * Math.max(...bins.map(({ pairs, excite, inhibit }) => (pairs ? wilson(Math.max(excite, inhibit), pairs)[1] : 0)));
    paintWithin(frame, { x: 14, y: 8, width: frame[1] - 34, height: frame[2] - 14 }, (...inner) => {
      const plot = new Plot(inner, {
        low: first, high: bins.length, ticks: multiples(first, bins.length, 1), title: "Distance (µm), in bins that double",
        label: (bin) => count(bin && FIRST_BIN_UM * 2 ** (bin - 1)),
      }, { low: 0, high: 1.06 * high, title: "Connected pairs (%), with 95% interval" });
      const { context, palette } = plot;
      plot.head("Connection probability", [["excitatory", shapeMark("triangle", palette.excite)], ["inhibitory", shapeMark("circle", palette.inhibit)]]);
      for (const [tone, shape, shift] of /** @type {const} */ ([["excite", "triangle", 0.42], ["inhibit", "circle", 0.58]])) {
        plot.trace(bins.map((bin, i) => [i + shift, bin.pairs ? 100 * bin[tone] / bin.pairs : null]), palette[tone], 1.2, tone === "inhibit" ? [5, 4] : []);
        bins.forEach((bin, i) => {
          if (!bin.pairs) return;
          plot.trace(wilson(bin[tone], bin.pairs).map((end) => [i + shift, end]), palette[tone], 1.2);
          drawShape(context, shape, { x: plot.x(i + shift), y: plot.y(100 * bin[tone] / bin.pairs) }, 4, palette[tone]);
        });
      }
      context.fillStyle = palette.muted;
      context.font = `10px ${palette.font}`;
      bins.forEach(({ pairs }, i) => pairs && context.fillText(`n = ${compact(pairs)}`, plot.x(i + 0.5), plot.area.top + 6, plot.x(i + 1) - plot.x(i) - 10));
    });
  }
}

/** Draws the share of pairs that are connected, from each brain area to each. */
export class Areas extends Probability {
  constructor() {
    super("Each cell has its edges / ordered pairs of units");
  }

  /** The areas with most units, and those units. */
  areas() {
    return Array.from(groupBy(this.scene.info.values(), (unit) => unit.area || "")).filter(([name]) => name)
      .sort(([, a], [, b]) => b.length - a.length);
  }

  applies() {
    return this.areas().length > 1;
  }

  caption() {
    return this.areas().length > MOST_AREAS ? `The ${MOST_AREAS} areas with most units` : super.caption();
  }

  /** @type {Painter} */
  paint(context, width, height, palette) {
    const { info, update } = this.scene;
    const areas = this.areas().slice(0, MOST_AREAS).sort(([a], [b]) => compareLabels(a, b));
    /** @param {string} label */
    const areaOf = (label) => (info.get(label) || { area: "" }).area;
    const between = groupBy(update ? update.edges : [], (edge) => JSON.stringify([areaOf(edge.source), areaOf(edge.target)]));
    const cells = areas.flatMap(([from, sources], row) => areas.map(([to, targets], column) => {
      const inWell = groupBy(targets, (unit) => unit.well || "");
      const pairs = sources.reduce((sum, unit) => sum + (inWell.get(unit.well || "") || []).length - (from === to ? 1 : 0), 0);
      const edges = (between.get(JSON.stringify([from, to])) || []).length;
      return { row, column, pairs, edges, share: pairs ? 100 * edges / pairs : 0 };
    }));
    const most = Math.max(...cells.map(({ share }) => share)) || 1;
    const forNames = Math.min(width / 4, Math.max(...areas.map(([name]) => context.measureText(name).width)));
    const side = Math.min(110, (width - forNames - 60) / areas.length, (height - 90) / areas.length);
    const [left, top] = [(width - side * areas.length + forNames) / 2 + 12, 44];
    for (const { row, column, pairs, edges, share } of cells) {
      const [x, y] = [left + (column + 0.5) * side, top + (row + 0.5) * side];
      drawShade(context, palette, share / most, () => context.rect(x - side / 2 + 1, y - side / 2 + 1, side - 2, side - 2));
      context.fillText(pairs ? `${figure(Number(share.toPrecision(2)))}%` : "–", x, y - 7, side - 4);
      context.fillText(`${count(edges)}/${count(pairs)}`, x, y + 7, side - 4);
    }
    context.fillStyle = palette.ink;
    context.fillText("Target area", left + side * areas.length / 2, 12);
    drawUpright(context, "Source area", left - forNames - 20, top + side * areas.length / 2);
    areas.forEach(([name], i) => {
      context.textAlign = "center";
      context.fillText(fitted(context, name, side - 4), left + (i + 0.5) * side, top - 10, side - 4);
      context.textAlign = "right";
      context.fillText(fitted(context, name, forNames), left - 6, top + (i + 0.5) * side);
    });
    drawShadeKey(context, palette, { x: left + side * areas.length / 2, y: top + side * areas.length + 16 }, most, "Connected pairs (%)");
  }
}

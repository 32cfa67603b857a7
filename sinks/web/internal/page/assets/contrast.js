// The pictures of a comparison.
import { DASH, LAG_TITLE, notice } from "./charts.js";
import { correlogramKey, drawCorrelogram, lagAxis, ratesOf, reachFor } from "./correlogram.js";
import { kind, linkName, percent, probability } from "./format.js";
import { drawKey, drawShape, lineMark, shapeMark } from "./key.js";
import { Plot, ticks } from "./plot.js";
import { drawUpright, fitted, paintWithin } from "./surface.js";

/** @param {Comparison} row */
const signOf = ({ sides }) => (sides[0].strength + sides[1].strength < 0 ? -1 : 1);

/**
 * Draws each synapse's strength under one label against that under the other.
 * @param {Comparison[]} rows
 * @param {Map<Comparison, Point>} drawn is told where each lies
 * @returns {Painter}
 */
export function strengthScatter(rows, drawn) {
  return (...frame) => {
    const ends = rows.flatMap(({ sides, changed }) => sides.flatMap((side) => (changed ? [side.strength_low, side.strength_high] : [side.strength])));
    const [low, high] = [Math.min(0, ...ends) * 108, Math.max(0.001, ...ends) * 108];
    const side = Math.min(frame[1] - 28, frame[2] - 16);
    const corner = { x: (frame[1] - side) / 2, y: 8 };
    paintWithin(frame, { ...corner, width: side, height: side }, (...inner) => {
      const [across, up] = rows[0].sides.map(({ label }) => ({ low, high, ticks: ticks({ low, high }, 6), title: `Strength in ${label} (%)` }));
      const plot = new Plot(inner, across, up);
      const { context, palette } = plot;
      plot.head("", [
        ["changed, with 95% intervals", shapeMark("diamond", palette.ink)], ["no change found", shapeMark("ring", palette.muted, 3)], ["equal", lineMark(palette.muted, DASH)],
      ]);
      plot.trace([[low, low], [high, high]], palette.muted, 1, DASH);
      if (low < 0) [true, false].forEach((level) => plot.trace(level ? [[low, 0], [high, 0]] : [[0, low], [0, high]], palette.line, 1));
      drawn.clear();
      for (const row of rows.slice().reverse()) {
        const [a, b] = row.sides;
        const at = { x: plot.x(100 * a.strength), y: plot.y(100 * b.strength) };
        if (row.changed) {
          plot.trace([[100 * a.strength_low, 100 * b.strength], [100 * a.strength_high, 100 * b.strength]], palette.ink, 0.8);
          plot.trace([[100 * a.strength, 100 * b.strength_low], [100 * a.strength, 100 * b.strength_high]], palette.ink, 0.8);
        }
        drawShape(context, row.changed ? "diamond" : "ring", at, 3.2, row.changed ? palette.ink : palette.muted);
        drawn.set(row, { x: at.x + corner.x, y: at.y + corner.y });
      }
    });
  };
}

/**
 * A correlogram as the target's rate, which does not grow with an epoch's length or the source's rate.
 * @type {(side: ComparedSide, reach: number, pixels: number) => import("./correlogram.js").Rates | null}
 */
function inHertz({ fit, source_spikes: spikes }, reach, pixels) {
  if (!fit) return null;
  const rates = ratesOf(fit, reach, pixels);
  /** @param {number[]} values */
  const scaled = (values) => values.map((value) => 1000 * value / spikes);
  return { ...rates, counts: scaled(rates.counts), expected: scaled(rates.expected), baseline: scaled(rates.baseline) };
}

/**
 * A difference of two percentages, without the sign that would make it read as relative.
 * @param {number} fraction
 */
const points = (fraction) => percent(fraction).slice(0, -1);

/** @param {ComparedSide} side */
function peakLag({ fit }) {
  const sizes = ((fit && fit.causal) || []).map(Math.abs);
  return fit && sizes.some(Boolean) ? fit.fine.edges_ms[sizes.indexOf(Math.max(...sizes))] : 0;
}

/**
 * Draws the two correlograms of each synapse side by side, on one scale.
 * @param {Comparison[]} rows
 * @param {number} perPage
 * @returns {Painter}
 */
export function sideBySide(rows, perPage) {
  return (...frame) => {
    const [context, width, height, palette] = frame;
    const size = { width: (width - 44) / 2, height: (height - 46) / perPage };
    drawKey(context, palette, correlogramKey(palette), { x: width - 20, y: 8 }, "right");
    context.fillStyle = palette.ink;
    context.textAlign = "center";
    context.fillText(LAG_TITLE, 32 + size.width, 30 + rows.length * size.height);
    drawUpright(context, "Target's rate (Hz)", 16, 22 + rows.length * size.height / 2);
    rows.forEach((row, i) => {
      const [y, sign] = [22 + i * size.height, signOf(row)];
      const both = row.sides.map((side) => inHertz(side, reachFor(Math.max(...row.sides.map(peakLag))), size.width - 45));
      const high = 1.05 * Math.max(0.1, ...both.flatMap((rates) => (rates ? rates.counts.concat(rates.expected) : [])));
      context.textAlign = "left";
      context.fillStyle = palette.ink;
      context.font = `bold 12px ${palette.font}`;
      const name = linkName({ source: fitted(context, row.source, width / 4), target: fitted(context, row.target, width / 4), sign });
      context.fillText(name, 32, y + 10);
      context.font = `11px ${palette.font}`;
      const verdict = `${row.changed ? "changed" : "no change found"}: ${points(row.difference)} percentage points (95% interval ${points(row.low)} to ${points(row.high)}), uncorrected p ${probability(row.p).replace(/^\d/, "= $&")}`;
      context.fillText(verdict, 32, y + 25, width - 48);
      row.sides.forEach((side, k) => paintWithin(frame, { x: 28 + k * size.width, y: y + 26, width: size.width, height: size.height - 28 }, (...inner) => {
        const rates = both[k];
        if (!rates) return notice("No correlogram is kept.")(...inner);
        const plot = new Plot(inner, lagAxis(rates), { low: 0, high });
        drawCorrelogram(plot, rates, palette[kind({ sign })]);
        context.fillStyle = palette.muted;
        context.textAlign = "left";
        return context.fillText(`${fitted(context, side.label, size.width - 110)}: ${percent(side.strength)}`, plot.area.left + 6, 18);
      }));
    });
  };
}

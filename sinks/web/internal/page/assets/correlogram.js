import { DASH, LAG_TITLE, countAxis, steps } from "./charts.js";
import { boxMark, lineMark } from "./key.js";
import { Plot } from "./plot.js";

/** The fewest pixels in which a bar can be told from its neighbours. */
const BAR_PIXELS = 2;
export const RATE_TITLE = "Target spikes per ms of lag";

/**
 * How far from zero lag to draw, so that an effect at a delay is well inside.
 * @param {number} delayMs
 */
export function reachFor(delayMs) {
  return Math.max(12, Math.ceil(delayMs * 1.3 + 6));
}

/** @typedef {Required<Histogram> & {baseline: number[]}} Rates Counts per ms. Expected is the whole fit, and baseline lacks its causal part. */

/**
 * Keeps the lags within reach, and joins bins, outward from zero, until they are wide enough to be seen.
 * @param {Pick<PairEvidence, "fine" | "causal"> & {lags?: Histogram}} evidence
 * @param {number} reach
 * @param {number} pixels
 * @returns {Rates}
 */
export function ratesOf({ fine, lags, causal }, reach, pixels) {
  const { edges_ms: edges, counts, expected: baseline = [] } = fine || lags;
  const least = BAR_PIXELS * 2 * reach / pixels;
  /** @param {number} side */
  const bordersOn = (side) => {
    const outward = edges.map((_, i) => i).filter((i) => side * edges[i] > -1e-6).sort((a, b) => side * (a - b));
    /** @type {number[]} */
    const kept = [];
    for (const i of outward) {
      const last = kept.length ? side * edges[kept[kept.length - 1]] : -side * edges[i];
      if (last < reach && (Math.abs(edges[i]) < 1e-6 || side * edges[i] - last >= least)) kept.push(i);
    }
    return kept;
  };
  const borders = Array.from(new Set(bordersOn(-1).reverse().concat(bordersOn(1))));
  /** @param {number[]} values */
  const perMs = (values) => borders.slice(1).map((to, i) => values.slice(borders[i], to).reduce((sum, value) => sum + value, 0) / (edges[to] - edges[borders[i]]));
  return {
    edges_ms: borders.map((i) => edges[i]), counts: perMs(counts), baseline: perMs(baseline),
    expected: perMs(baseline.map((value, i) => value + (causal ? causal[i] : 0))),
  };
}

/**
 * Draws the counts, the fitted baseline, and the causal part as the area between that and the whole fit.
 * @param {Plot} plot
 * @param {Rates} rates
 * @param {string} colour
 */
export function drawCorrelogram(plot, { edges_ms: edges, counts, expected, baseline }, colour) {
  /** @type {(values: number[]) => [number, number][]} */
  const curve = (values) => values.map((value, i) => [(edges[i] + edges[i + 1]) / 2, value]);
  plot.fill([[edges[0], 0], ...steps(edges, counts), [edges[counts.length], 0]], plot.palette.bar);
  plot.trace([[0, 0], [0, plot.up.high]], plot.palette.muted, 0.7);
  plot.fill(curve(expected).concat(curve(baseline).reverse()), colour, 0.5);
  /** @param {number} i */
  const causal = (i) => Math.abs(plot.y(expected[i] || 0) - plot.y(baseline[i] || 0)) > 0.5;
  plot.trace(curve(expected).map(([lag, value], i) => [lag, [i - 1, i, i + 1].some(causal) ? value : null]), colour, 1.5);
  plot.trace(curve(baseline), plot.palette.ink, 1, DASH);
}

/** @type {(rates: Rates, title?: string) => import("./plot.js").Axis} */
export const lagAxis = ({ edges_ms: edges }, title) => ({ low: edges[0], high: edges[edges.length - 1], title });

/**
 * @param {PairEvidence} evidence
 * @param {number} delayMs
 * @param {import("./charts.js").Tone} tone
 * @returns {Painter}
 */
export function fineChart(evidence, delayMs, tone) {
  return (...frame) => {
    const shown = ratesOf(evidence, reachFor(delayMs), frame[1] - 60);
    const plot = new Plot(frame, lagAxis(shown, LAG_TITLE), countAxis(shown, RATE_TITLE));
    const { palette } = plot;
    plot.head("Correlogram", [["causal part", boxMark(palette[tone], 0.7)], ["baseline", lineMark(palette.ink, DASH)]]);
    drawCorrelogram(plot, shown, palette[tone]);
  };
}

import { DASH, LAG_TITLE, countAxis, steps } from "./charts.js";
import { boxMark, lineMark } from "./key.js";
import { Plot } from "./plot.js";

/** The fewest pixels in which a bar can be told from its neighbours. */
const BAR_PIXELS = 1.5;
/** A bar with fewer spikes than this is mostly noise. */
const BAR_SPIKES = 30;
export const RATE_TITLE = "Target spikes per ms of lag";

/**
 * How far from zero lag to draw, so that an effect at a delay is well inside.
 * @param {number} delayMs
 */
export function reachFor(delayMs) {
  return Math.max(10, Math.ceil(delayMs * 1.3 + 6));
}

/**
 * @typedef {Required<Histogram> & {baseline: number[]}} Rates Counts per ms. Expected is the whole fit, and
 * baseline lacks its causal part. Both are zero where nothing was fitted.
 */

/**
 * Chooses the edges to keep, outward from the bin at zero lag, so that no bin is narrower than least.
 * @type {(edges: number[], reach: number, least: number) => number[]}
 */
function bordersOf(edges, reach, least) {
  /** @type {number[]} */
  const kept = [];
  edges.forEach((edge, i) => {
    const last = kept.length ? edges[kept[kept.length - 1]] : -edge;
    if (edge > 0 && last < reach && edge - last > least - 1e-6) kept.push(i);
  });
  return kept.map((i) => edges.length - 1 - i).reverse().concat(kept);
}

/**
 * Keeps the lags within reach, and joins bins that are too narrow to see, too sparse, or finer than the times' grid.
 * @param {Fit} fit
 * @param {number} reach
 * @param {number} pixels
 * @returns {Rates}
 */
export function ratesOf({ fine: { edges_ms: edges, counts, expected: baseline = [] }, widths_ms: widths, causal = [] }, reach, pixels) {
  const grid = widths.includes(0) ? Math.min(...widths.filter((width) => width > 0)) : 0;
  const tallest = Math.max(...counts.map((value, i) => value / widths[i] || 0));
  const borders = bordersOf(edges, reach, Math.max(BAR_PIXELS * 2 * reach / pixels, grid, Math.min(1, BAR_SPIKES / tallest)));
  /** @type {(values: number[], bar: number) => number} */
  const sum = (values, bar) => values.slice(borders[bar], borders[bar + 1]).reduce((total, value) => total + value, 0);
  /** @type {(values: number[], spans: number[]) => number[]} */
  const perMs = (values, spans) => borders.slice(1).map((_, bar) => sum(values, bar) / sum(spans, bar) || 0);
  const fitted = baseline.map((value, i) => (value > 0 ? widths[i] : 0));
  return {
    edges_ms: borders.map((i) => edges[i]), counts: perMs(counts, widths), baseline: perMs(baseline, fitted),
    expected: perMs(baseline.map((value, i) => value + (causal[i] || 0)), fitted),
  };
}

/**
 * Draws the counts, the fitted baseline, and the causal part as the area between that and the whole fit.
 * @param {Plot} plot
 * @param {Rates} rates
 * @param {string} colour
 */
export function drawCorrelogram(plot, { edges_ms: edges, counts, expected, baseline }, colour) {
  const { palette } = plot;
  /** @type {(values: number[], bars: number[]) => [number, number][]} */
  const curve = (values, bars) => bars.map((i) => [(edges[i] + edges[i + 1]) / 2, values[i]]);
  /** @param {number} i */
  const causal = (i) => Math.abs(plot.y(expected[i] || 0) - plot.y(baseline[i] || 0)) > 0.5;
  // The line is behind the counts, as it would hide a needle at zero lag.
  plot.trace([[0, 0], [0, plot.up.high]], palette.muted, 0.7, [1, 3]);
  const outline = /** @type {[number, number][]} */ ([[edges[0], 0], ...steps(edges, counts), [edges[counts.length], 0]]);
  plot.fill(outline, palette.bar);
  if (!baseline.some(Boolean)) plot.trace(outline, palette.muted, 1);
  for (const bars of runsOf(baseline)) {
    plot.fill(curve(expected, bars).concat(curve(baseline, bars).reverse()), colour, 0.5);
    plot.trace(curve(expected, bars).map(([lag, value], k) => [lag, [-1, 0, 1].some((near) => causal(bars[k] + near)) ? value : null]), colour, 1.5);
    plot.trace(curve(baseline, bars), palette.ink, 1, DASH);
  }
}

/**
 * Lists the indices of each run of values above zero.
 * @param {number[]} values
 */
function runsOf(values) {
  /** @type {number[][]} */
  const runs = [];
  values.forEach((value, i) => {
    if (value > 0 && values[i - 1] > 0) runs[runs.length - 1].push(i);
    else if (value > 0) runs.push([i]);
  });
  return runs;
}

/**
 * A synapse's fit says nothing of two units that are one cell.
 * @type {(fit: Fit) => Fit}
 */
export const unfitted = ({ fine: { edges_ms, counts }, widths_ms }) => ({ fine: { edges_ms, counts }, widths_ms });

/** @type {(palette: Palette) => import("./key.js").Key} The legend of several correlograms. */
export const correlogramKey = (palette) => [
  ["observed", boxMark(palette.bar)], ["fitted baseline", lineMark(palette.ink, DASH)],
  ["causal part: excitatory", boxMark(palette.excite, 0.7)], ["inhibitory", boxMark(palette.inhibit, 0.7)],
];

/** @type {(rates: Rates, title?: string) => import("./plot.js").Axis} */
export const lagAxis = ({ edges_ms: edges }, title) => ({ low: edges[0], high: edges[edges.length - 1], title });

/**
 * @param {Fit} evidence
 * @param {number} delayMs
 * @param {import("./charts.js").Tone} tone
 * @returns {Painter}
 */
export function fineChart(evidence, delayMs, tone) {
  return (...frame) => {
    const shown = ratesOf(evidence, reachFor(delayMs), frame[1] - 60);
    const plot = new Plot(frame, lagAxis(shown, LAG_TITLE), countAxis(shown, RATE_TITLE));
    const { palette } = plot;
    plot.head("Correlogram", evidence.causal ? [["causal part", boxMark(palette[tone], 0.7)], ["baseline", lineMark(palette.ink, DASH)]] : []);
    drawCorrelogram(plot, shown, palette[tone]);
  };
}

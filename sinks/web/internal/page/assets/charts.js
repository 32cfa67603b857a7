import { clock, figure } from "./format.js";
import { boxMark, lineMark } from "./key.js";
import { Plot, multiples } from "./plot.js";

/** @typedef {"excite" | "inhibit" | "ink"} Tone */

export const DASH = [4, 4];
export const LAG_TITLE = "Lag after a source spike (ms)";

/**
 * @param {Histogram} histogram
 * @param {string} title
 */
export function countAxis({ counts, expected }, title) {
  return { title, low: 0, high: 1.05 * Math.max(2, ...counts, ...(expected || [])) };
}

/**
 * @param {number[]} edges
 * @param {number[]} values
 * @returns {[number, number][]}
 */
export function steps(edges, values) {
  return values.flatMap((value, i) => /** @type {[number, number][]} */ ([[edges[i], value], [edges[i + 1], value]]));
}

/**
 * Target spikes by their lag from a source spike, with the tested stretch and its flanks.
 * @param {PairEvidence} evidence
 * @param {Tone} tone
 * @returns {Painter}
 */
export function lagChart({ lags, stretch_ms: stretch, flanks_ms: flanks, baseline }, tone) {
  return (...frame) => {
    const edges = lags.edges_ms;
    const plot = new Plot(frame, { low: edges[0], high: edges[edges.length - 1], title: LAG_TITLE }, countAxis(lags, "Count per ms"));
    const { palette } = plot;
    plot.head("Scan", [["tested", boxMark(palette[tone])], ["flanks", boxMark(palette.line)], ["baseline", lineMark(palette.ink, DASH)]]);
    plot.band(flanks, palette.muted, 0.1);
    plot.band(stretch, palette[tone], 0.16);
    lags.counts.slice(0, edges.length - 1).forEach((value, i) => {
      const middle = (edges[i] + edges[i + 1]) / 2;
      plot.bar(edges[i], edges[i + 1], value, stretch[0] <= middle && middle <= stretch[1] ? palette[tone] : palette.bar);
    });
    plot.trace([[0, 0], [0, plot.up.high]], palette.muted, 0.7);
    if (flanks[1] > flanks[0]) plot.trace([[flanks[0], baseline], [flanks[1], baseline]], palette.ink, 1.2, DASH);
  };
}

/**
 * ACE's bins hold equal shares of the null, so they are drawn equally wide, and the null is level.
 * The bins that meet the tested stretch are coloured.
 * @param {PairEvidence} evidence
 * @param {Tone} tone
 * @returns {Painter}
 */
export function delayChart({ delays, stretch_ms: stretch }, tone) {
  return (...frame) => {
    const bins = delays.counts.length;
    const expected = delays.expected || [];
    const plot = new Plot(frame, {
      low: 0,
      high: bins,
      ticks: multiples(0, bins - 1, Math.ceil(bins / 5)),
      label: (bin) => figure(delays.edges_ms[bin]),
      title: "Delay since the source's last spike (ms)",
    }, countAxis(delays, "Count"));
    plot.head("ACE delays", [["null, equal in each bin", lineMark(plot.palette.ink, DASH)]]);
    delays.counts.forEach((value, i) => {
      const tested = delays.edges_ms[i] < stretch[1] && (i === bins - 1 || delays.edges_ms[i + 1] > stretch[0]);
      plot.bar(i, i + 1, value, tested ? plot.palette[tone] : plot.palette.bar);
    });
    plot.trace(steps(multiples(0, bins, 1), expected), plot.palette.ink, 1.2, DASH);
  };
}

/**
 * @param {UnitEvidence} evidence
 * @returns {Painter}
 */
export function intervalChart({ intervals }) {
  return (...frame) => {
    const edges = intervals.edges_ms;
    // An unbounded last bin has no width to be drawn with.
    const counts = intervals.counts.slice(0, edges.length - 1);
    const expected = (intervals.expected || []).slice(0, counts.length);
    const across = { low: edges[0], high: edges[edges.length - 1], title: "Interval between spikes (ms)" };
    const plot = new Plot(frame, across, countAxis({ edges_ms: edges, counts, expected }, "Count"));
    plot.head("Intervals", [["fit", lineMark(plot.palette.ink, DASH)]]);
    counts.forEach((value, i) => plot.bar(edges[i], edges[i + 1], value, plot.palette.bar));
    plot.trace(expected.map((value, i) => [(edges[i] + edges[i + 1]) / 2, value]), plot.palette.ink, 1.2, DASH);
  };
}

const TIME_STEPS = [0.01, 0.1, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600];

/** @param {number} seconds */
const clockWithHours = (seconds) => (seconds < 0 || seconds >= 3600 ? clock(seconds) : clock(seconds + 3600).replace("1", "0"));

/** @type {(low: number, high: number, title: string) => import("./plot.js").Axis} */
function timeAxis(low, high, title) {
  const step = TIME_STEPS.find((seconds) => seconds * 5.5 >= high - low) || 86400 * Math.ceil((high - low) / 345600);
  const [unit, label] = high < 3600 ? ["min:s", clock] : ["h:min:s", clockWithHours];
  return { low, high, ticks: multiples(low, high, step), label, title: `${title} (${unit})` };
}

/**
 * Each stretch has spikes of its own, so their intervals can be compared.
 * @param {Stretch[]} stretches
 * @param {Tone} tone
 * @returns {Painter}
 */
export function strengthChart(stretches, tone) {
  return (...frame) => {
    const low = 105 * Math.min(0, ...stretches.map((stretch) => stretch.strength_low));
    const high = Math.max(low + 0.01, 0, ...stretches.map((stretch) => 105 * stretch.strength_high));
    const plot = new Plot(frame, timeAxis(stretches[0].start_s, stretches[stretches.length - 1].end_s, "Time"), { low, high, title: "Strength (%)" });
    const colour = plot.palette[tone];
    plot.head("Strength over time", [["95% interval", boxMark(colour, 0.25)]]);
    plot.trace([[plot.across.low, 0], [plot.across.high, 0]], plot.palette.muted, 0.7);
    for (const { start_s: from, end_s: to, strength, strength_low: least, strength_high: most } of stretches) {
      plot.fill([[from, 100 * least], [to, 100 * least], [to, 100 * most], [from, 100 * most]], colour, 0.25);
      plot.trace([[from, 100 * strength], [to, 100 * strength]], colour, 2);
    }
  };
}

/**
 * @param {ScorePoint[]} points
 * @param {number} now the end of the update on show, which is marked unless it is the last
 * @param {Tone} tone
 * @returns {Painter}
 */
export function scoreChart(points, now, tone) {
  return (...frame) => {
    const high = points[points.length - 1].end_s;
    const low = Math.min(points[0].end_s, high - 1);
    const top = Math.max(1, ...points.map((point) => Math.max(point.score || 0, point.threshold)));
    const threshold = points[points.length - 1].threshold;
    const up = threshold > 0 && top > 30 * threshold ? { low: threshold / 2, high: top * 1.5, log: true } : { low: 0, high: top * 1.1 };
    const plot = new Plot(frame, timeAxis(low, high, "End of the window"), { ...up, title: "Score" });
    plot.head("Score over time", [["threshold", lineMark(plot.palette.ink, DASH)]]);
    if (now < high) plot.trace([[now, up.low], [now, up.high]], plot.palette.muted, 1);
    plot.trace([{ ...points[0], end_s: low }, ...points].map((point) => [point.end_s, point.threshold]), plot.palette.ink, 1.2, DASH);
    plot.trace(points.map((point) => [point.end_s, point.score]), plot.palette[tone], 2.2);
    if (points.length <= 12) points.forEach((point) => plot.trace([[point.end_s, point.score]], plot.palette[tone], 6));
  };
}

/**
 * Says why there is no chart.
 * @param {string} text
 * @returns {Painter}
 */
export function notice(text) {
  return (context, width, height, palette) => {
    context.fillStyle = palette.wash;
    context.fillRect(0, 4, width, height - 8);
    context.fillStyle = palette.muted;
    context.textAlign = "center";
    context.fillText(text, width / 2, height / 2, width - 16);
  };
}

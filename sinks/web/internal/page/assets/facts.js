// The names and values that head the evidence.
import { count, figure, percent, probability } from "./format.js";

/**
 * An update from an earlier release has no interval and no p-value of its own.
 * @param {Edge} edge
 */
export function edgeFacts(edge) {
  const { strength_low: low, strength_high: high, p_score: p, distance_um: distance } = edge;
  const bounded = low !== undefined && high !== undefined && low < high;
  return [
    ["Strength", percent(edge.strength)],
    ["95% interval", bounded ? `${percent(low).slice(0, -1)} to ${percent(high)}` : ""],
    ["p, to quote", p || bounded ? probability(p || 0) : ""],
    ["Delay", `${figure(edge.delay_ms)} ms`],
    ["Distance", distance === undefined ? "" : `${figure(distance)} µm`],
    ["Score", figure(edge.score)],
    ["ACE χ²", figure(edge.chi2), "aside"],
    ["ACE p", probability(edge.p), "aside"],
    ["ACE delays", count(edge.n), "aside"],
  ].filter(([, value]) => value);
}

/** @param {Suspect} suspect */
export function suspectFacts({ spikes, share }) {
  return [["Spikes in question", count(spikes)], ["Of the smaller unit", `${figure(100 * share)}%`]];
}

/**
 * @param {UnitEvidence} unit
 * @param {Unit | undefined} info
 */
export function unitFacts(unit, info) {
  const fitted = unit.intervals.counts.length > 0;
  const { x_um: x = 0, y_um: y, area = "", shank = "", quality = "" } = info || /** @type {Partial<Unit>} */ ({});
  return [
    ...(fitted ? [["Rate", `${figure(unit.rate_hz)} Hz`], ["RP", `${figure(unit.rp_ms)} ms`], ["λ", `${figure(unit.lambda_hz)} Hz`]] : []),
    ["Spikes", count(unit.spikes)],
    ["x, y (µm)", y === undefined ? "" : `${Math.round(x)}, ${Math.round(y)}`], ["Area", area], ["Shank", shank], ["Label", quality],
  ].filter(([, value]) => value);
}

/**
 * The reasons to look at a unit's sorting again.
 * @param {string} label
 * @param {Update} update
 */
export function unitDoubts(label, { edges, suspects = [] }) {
  const signs = new Set(edges.filter(({ source }) => source === label).map(({ sign }) => sign));
  const twins = suspects.flatMap(({ source, target }) => (source === label ? [target] : target === label ? [source] : []));
  return [
    signs.size > 1 && "This unit both excites and inhibits, which one cell rarely does. Look again at its sorting and its correlograms.",
    twins.length > 0 && `It may be the same cell as ${twins.join(", ")}.`,
  ].filter(Boolean).join(" ");
}

const grouped = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const compacted = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

/** @param {number} value */
export function count(value) {
  return grouped.format(value);
}

/**
 * @param {number} value
 * @param {string} noun
 */
export function counted(value, noun) {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/**
 * Three significant digits, or all of a whole part.
 * @param {number} value
 */
export function figure(value) {
  const size = Math.abs(value);
  if (size !== 0 && size < 0.001) return value.toExponential(1).replace(/-/g, "−");
  return (size >= 100 ? count(value) : String(Number(value.toPrecision(3)))).replace("-", "−");
}

/** @param {number} value */
export function compact(value) {
  return Math.abs(value) >= 10000 ? compacted.format(value) : figure(value);
}

/** @param {number} p */
export function probability(p) {
  return p < 1e-300 ? "< 1e−300" : figure(p);
}

/** @param {number} fraction */
export function percent(fraction) {
  const size = Math.abs(fraction * 100);
  return `${fraction < 0 ? "−" : "+"}${size.toFixed(size < 0.1 ? 2 : 1)}%`;
}

/**
 * A time on the recording's clock, as m:ss or h:mm:ss.
 * @param {number} seconds
 * @returns {string}
 */
export function clock(seconds) {
  if (seconds < 0) return `−${clock(-seconds)}`;
  const ms = Math.round(seconds * 1000);
  const hours = Math.floor(ms / 3600000);
  const minutes = Math.floor(ms / 60000) % 60;
  const rest = (ms % 60000) / 1000;
  const tail = `${rest < 10 ? "0" : ""}${rest}`;
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${tail}` : `${minutes}:${tail}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return `${figure(seconds / 3600)} h`;
}

/**
 * Keeps the ends of a long label: its probe, and its number.
 * @param {string} label
 * @param {number} most letters
 */
export function shorten(label, most) {
  const letters = Array.from(label);
  return letters.length > most ? `${letters.slice(0, Math.floor(most / 2)).join("")}…${letters.slice(1 - Math.ceil(most / 2)).join("")}` : label;
}

/** @param {Link & {sign?: number}} link */
export function linkName(link) {
  return `${link.source} ${link.sign === -1 ? "⊣" : "→"} ${link.target}`;
}

/** @param {Link} link */
export function linkKey({ source, target }) {
  return JSON.stringify([source, target]);
}

/** @param {Suspect} suspect */
export function suspicion({ reason, share }) {
  return `${reason} ${figure(Math.round(share * 1000) / 10)}%`;
}

/** @param {{sign: number}} edge */
export function kind(edge) {
  return edge.sign < 0 ? "inhibit" : "excite";
}

/**
 * @param {Link} a
 * @param {Link | null | undefined} b
 */
export function sameLink(a, b) {
  return !!b && a.source === b.source && a.target === b.target;
}

export const compareLabels = new Intl.Collator("en", { numeric: true }).compare;

import { compareLabels, figure, shorten } from "./format.js";

/** Pictures cut labels to this many letters, unless two would then look the same. */
const LABEL_LETTERS = 11;

/** @returns {Scene} */
export function emptyScene() {
  return { units: [], rank: new Map(), letters: LABEL_LETTERS, edges: [], choice: null, suspects: [], update: null, info: new Map(), wells: [] };
}

/**
 * Adds units to a scene. None is ever taken out, so one that falls silent keeps its place.
 * @param {Scene} scene
 * @param {string[]} labels
 * @param {Edge[]} edges
 */
export function addUnits(scene, labels, edges) {
  const all = new Set(scene.units.concat(labels));
  edges.forEach((edge) => all.add(edge.source).add(edge.target));
  if (all.size === scene.units.length) return;
  scene.units = Array.from(all).sort(compareLabels);
  scene.rank = new Map(scene.units.map((label, rank) => [label, rank]));
  while (new Set(scene.units.map((label) => shortName(scene, label))).size < all.size) scene.letters++;
}

/** @type {(scene: Scene, label: string) => string} */
export const shortName = (scene, label) => shorten(label, scene.letters);

/**
 * @param {Scene} scene
 * @param {string} label
 */
export function rankOf(scene, label) {
  return scene.rank.get(label) || 0;
}

/**
 * The most letters that a picture shows of any label.
 * @param {Scene} scene
 */
export function longestLabel(scene) {
  return scene.units.reduce((most, label) => Math.max(most, shortName(scene, label).length), 0);
}

/**
 * Returns a function that rates an edge's score from 0 to 1, on a log scale.
 * @param {Edge[]} edges best first
 * @returns {(edge: Edge) => number}
 */
export function weigher(edges) {
  const top = edges.length ? Math.log1p(edges[0].score) : 0;
  const bottom = edges.length ? Math.log1p(edges[edges.length - 1].score) : 0;
  return (edge) => (top > bottom ? Math.max(0, Math.min(1, (Math.log1p(edge.score) - bottom) / (top - bottom))) : 1);
}

/**
 * Ends a caption with the scores that weigher rates as 0 and 1.
 * @param {Edge[]} edges best first
 */
export function scoreRange(edges) {
  return edges.length > 1 ? `, ${figure(edges[edges.length - 1].score)} to ${figure(edges[0].score)}` : "";
}

/**
 * Sorts items into groups, which keep their order.
 * @template T
 * @param {Iterable<T>} items
 * @param {(item: T) => string} nameOf
 */
export function groupBy(items, nameOf) {
  /** @type {Map<string, T[]>} */
  const groups = new Map();
  for (const item of items) {
    const group = groups.get(nameOf(item)) || [];
    group.push(item);
    groups.set(nameOf(item), group);
  }
  return groups;
}

/**
 * @param {Scene} scene
 * @returns {PlacedUnit[]}
 */
export function placedUnits(scene) {
  return /** @type {PlacedUnit[]} */ (Array.from(scene.info.values()).filter((unit) => unit.y_um !== undefined));
}

/**
 * Keeps the edges that a search matches. A term that is a unit's whole label matches that unit
 * alone, and any other matches part of a label. "a > b" matches by source and target.
 * @template {Link} T
 * @param {Scene} scene
 * @param {T[]} edges
 * @param {string} query
 */
export function search(scene, edges, query) {
  /** @type {(term: string) => (label: string) => boolean} */
  const matcher = (term) => {
    const part = term.toLowerCase();
    return scene.rank.has(term) ? (label) => label === term : (label) => label.toLowerCase().includes(part);
  };
  const either = matcher(query.trim());
  const found = edges.filter((edge) => either(edge.source) || either(edge.target));
  const sides = query.split(/->|[>→⊣]/);
  if (found.length || sides.length !== 2) return found;
  const [source, target] = sides.map((side) => matcher(side.trim()));
  return edges.filter((edge) => source(edge.source) && target(edge.target));
}

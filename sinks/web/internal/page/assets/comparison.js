// The entry point of a comparison's report, whose data is in the document.
import { notice } from "./charts.js";
import { sideBySide, strengthScatter } from "./contrast.js";
import { byId, setText, showWarnings } from "./dom.js";
import { saveFigure } from "./download.js";
import { count, counted } from "./format.js";
import { fileName, showOrigin, startMenu } from "./menu.js";
import { groupBy } from "./scene.js";
import { Surface } from "./surface.js";
import { startTheme } from "./theme.js";

const PER_PAGE = 3;

/** @type {ComparisonData} */
const comparison = JSON.parse(byId("data").textContent || "");
const contrasts = groupBy(comparison.rows, ({ sides }) => `${sides[0].label} with ${sides[1].label}`);
const labels = /** @type {HTMLSelectElement} */ (byId("labels"));
/** @type {Record<string, Surface>} */
const surfaces = { strengths: new Surface(byId("strengths")), correlograms: new Surface(byId("correlograms")) };
/** @type {Map<Comparison, Point>} */
const scattered = new Map();
let firstShown = 0;

/** The changes come first. */
function rowsShown() {
  return (contrasts.get(labels.value) || []).slice().sort((a, b) => Number(b.changed) - Number(a.changed) || a.p - b.p);
}

/** @param {number} first the place in the list of the first synapse whose correlograms to show */
function showFrom(first) {
  const rows = rowsShown();
  firstShown = first < rows.length ? Math.max(0, first) : firstShown;
  const page = rows.slice(firstShown, firstShown + PER_PAGE);
  setText(byId("headline"), `${count(rows.filter(({ changed }) => changed).length)} of ${counted(rows.length, "synapse")} changed`);
  setText(byId("subject"), rows.length ? `Synapses ${firstShown + 1} to ${firstShown + page.length}, changes first` : "");
  surfaces.strengths.show(rows.length ? strengthScatter(rows, scattered) : notice("No synapse was found to compare."));
  surfaces.correlograms.show(rows.length ? sideBySide(page, PER_PAGE) : notice(""));
}

startTheme();
startMenu((item) => {
  const { canvas, painter } = surfaces[item.split(".")[0]];
  const heading = [byId("headline").textContent || "", `${comparison.title} · ${labels.value}`];
  if (painter) saveFigure(fileName(labels.value, item), canvas.clientWidth, canvas.clientHeight, heading, painter);
});
labels.append(...Array.from(contrasts.keys(), (name) => new Option(name, name)));
labels.addEventListener("change", () => showFrom(0));
byId("pages").querySelectorAll("button").forEach((button) => button.addEventListener("click", () => showFrom(firstShown + PER_PAGE * Number(button.value))));
surfaces.strengths.canvas.addEventListener("click", ({ offsetX, offsetY }) => {
  const distances = rowsShown().map((row) => scattered.get(row) || { x: Infinity, y: 0 }).map(({ x, y }) => Math.hypot(x - offsetX, y - offsetY));
  if (Math.min(...distances) < 10) showFrom(distances.indexOf(Math.min(...distances)));
});
showOrigin(comparison);
showWarnings(comparison.warnings);
setText(byId("methods-text"), comparison.methods);
byId("labels-label").hidden = byId("scope").hidden = byId("downloads").hidden = byId("pages").hidden = !comparison.rows.length;
showFrom(0);

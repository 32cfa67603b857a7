import { drawKey } from "./key.js";
import { clipTo, paintWithin, prepare } from "./surface.js";
import { SvgPen } from "./svg.js";
import { palette, printPalette } from "./theme.js";

/** Pictures are saved at this many pixels for each on the screen, enough for a slide. */
const PICTURE_SCALE = 3;
const COLUMNS = /** @type {const} */ ([
  "source", "target", "score", "chi2", "p", "n", "sign", "delay_ms", "strength", "strength_low", "strength_high", "p_score", "distance_um",
]);

/**
 * @param {string} name
 * @param {Blob | null} content
 */
function save(name, content) {
  if (!content) return;
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/**
 * @param {string} name
 * @param {unknown} value
 */
export function saveJSON(name, value) {
  save(`${name}.json`, new Blob([JSON.stringify(value)], { type: "application/json" }));
}

/**
 * @param {string} name
 * @param {Edge[]} edges
 */
export function saveCSV(name, edges) {
  const rows = [COLUMNS.join(",")].concat(edges.map((edge) => COLUMNS.map((column) => cell(edge[column])).join(",")));
  save(`${name}.csv`, new Blob([`${rows.join("\n")}\n`], { type: "text/csv" }));
}

/**
 * An apostrophe goes before a label that a spreadsheet would run as a formula.
 * @param {string | number | undefined} value
 */
function cell(value = "") {
  if (typeof value === "number") return String(value);
  const text = /^[=+\-@\t\r]/.test(value) && Number.isNaN(Number(value)) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replace(/"/g, '""')}"` : text;
}

/**
 * A PNG has the page's theme, for a slide. An SVG is always light, for print.
 * @param {string} file a name that ends in .png or .svg
 * @param {number} width
 * @param {number} height
 * @param {string[]} heading a title and the line below it
 * @param {Painter} painter
 */
export function saveFigure(file, width, height, [title, subtitle], painter) {
  const canvas = document.createElement("canvas");
  const svg = file.endsWith(".svg") ? new SvgPen(width + 32, height + 72, title) : null;
  /** @type {Pen} */
  const context = svg || prepare(canvas, width + 32, height + 72, PICTURE_SCALE);
  const colours = svg ? printPalette() : palette();
  context.fillStyle = colours.card;
  context.fillRect(0, 0, width + 32, height + 72);
  context.fillStyle = colours.ink;
  context.font = `bold 15px ${colours.font}`;
  context.fillText(title, 16, 22, width);
  context.fillStyle = colours.muted;
  context.font = `11px ${colours.font}`;
  context.fillText(subtitle, 16, 42, width);
  paintWithin([context, width, height, colours], { x: 16, y: 60, width, height }, painter);
  if (svg) save(file, new Blob([svg.toString()], { type: "image/svg+xml" }));
  else canvas.toBlob((blob) => save(file, blob));
}

/**
 * Saves the stage's picture with its legend and caption. The edge that happens to be open is not marked.
 * @param {string} file
 * @param {string[]} heading
 * @param {import("./stage.js").Stage} stage
 */
export function savePicture(file, heading, { surface, picture }) {
  const { clientWidth: width, clientHeight: height } = surface.canvas;
  const bottom = picture.filled(height);
  saveFigure(file, width, bottom + 24, heading, (context, _width, _height, colours) => {
    context.save();
    clipTo(context, { x: 0, y: 0, width, height });
    const { scene } = picture;
    picture.scene = { ...scene, choice: scene.choice && scene.choice.link ? null : scene.choice };
    picture.paint(context, width, height, colours);
    picture.scene = scene;
    context.restore();
    if (picture.key) drawKey(context, colours, picture.key(colours), { x: 4, y: bottom + 16 });
    context.fillStyle = colours.muted;
    context.textAlign = "right";
    context.fillText(picture.caption(), width, bottom + 16, picture.key ? width - 180 : width);
  });
}

/**
 * Saves charts in rows of three.
 * @param {string} file
 * @param {string[]} heading
 * @param {Painter[]} charts
 */
export function saveCharts(file, heading, charts) {
  const [width, height, gap, columns] = [360, 240, 20, Math.max(1, Math.min(3, charts.length))];
  saveFigure(file, columns * (width + gap) - gap, Math.ceil(charts.length / columns) * (height + gap), heading, (...frame) => {
    charts.forEach((painter, i) => paintWithin(frame, { x: i % columns * (width + gap), y: Math.floor(i / columns) * (height + gap), width, height }, painter));
  });
}

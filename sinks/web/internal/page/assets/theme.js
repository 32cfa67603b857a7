import { byId } from "./dom.js";

const root = document.documentElement;
/** @type {Palette | null} */
let currentPalette = null;

/** Follows the system's theme, until the reader presses the button. */
export function startTheme() {
  const system = window.matchMedia("(prefers-color-scheme: dark)");
  /** @param {boolean} dark */
  const apply = (dark) => {
    root.dataset.theme = dark ? "dark" : "light";
    currentPalette = null;
    window.dispatchEvent(new Event("themechange"));
  };
  system.addEventListener("change", () => apply(system.matches));
  byId("theme").addEventListener("click", () => apply(root.dataset.theme !== "dark"));
  apply(system.matches);
}

/**
 * The style sheet's colours, for drawing on a canvas.
 * @returns {Palette}
 */
export function palette() {
  currentPalette = currentPalette || readPalette();
  return currentPalette;
}

/**
 * The light theme, whichever is on show, in a font that every publisher has.
 * @returns {Palette}
 */
export function printPalette() {
  const { theme } = root.dataset;
  root.dataset.theme = "light";
  const colours = readPalette();
  root.dataset.theme = theme;
  return { ...colours, font: "Arial, Helvetica, sans-serif" };
}

/** @returns {Palette} */
function readPalette() {
  const style = getComputedStyle(root);
  /** @param {string} name */
  const read = (name) => style.getPropertyValue(`--${name}`).trim();
  return {
    card: read("card"), ink: read("ink"), muted: read("muted"), line: read("line"), wash: read("wash"),
    bar: read("bar"), excite: read("excite"), inhibit: read("inhibit"), scale: read("scale"), font: read("font"),
  };
}

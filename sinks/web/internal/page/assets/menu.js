import { byId, setFacts, setText } from "./dom.js";

/**
 * Runs the download menu.
 * @param {(item: string) => void} download
 */
export function startMenu(download) {
  const menu = byId("downloads");
  menu.querySelectorAll("button").forEach((button) => button.addEventListener("click", () => download(button.value)));
  document.addEventListener("click", (event) => {
    if (event.target !== menu.firstElementChild) menu.removeAttribute("open");
  });
}

/**
 * Shows where a report comes from, and runs its dialog of methods.
 * @param {Origin} origin
 */
export function showOrigin({ title, version, settings, inputs }) {
  setText(byId("recording"), title);
  setText(byId("version"), `spikelink ${version}`);
  setFacts(byId("status"), settings);
  setFacts(byId("inputs"), inputs.map(({ name, sha256 }) => [name, sha256]));
  const methods = /** @type {HTMLDialogElement} */ (byId("methods"));
  byId("show-methods").addEventListener("click", () => methods.showModal());
  byId("close-methods").addEventListener("click", () => methods.close());
}

/**
 * Joins the parts of a download's name, in characters that every system allows.
 * @param {(string | number | false | undefined)[]} parts
 */
export function fileName(...parts) {
  return ["spikelink", ...parts].filter(Boolean).join("-").replace(/[^\w.-]+/g, "_");
}

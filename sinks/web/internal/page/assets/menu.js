import { byId } from "./dom.js";

/**
 * Runs the download menu, and the dialog of methods that a report has.
 * @param {(item: string) => void} download
 */
export function startMenu(download) {
  const menu = byId("downloads");
  menu.querySelectorAll("button").forEach((button) => button.addEventListener("click", () => download(button.value)));
  document.addEventListener("click", (event) => {
    if (event.target !== menu.firstElementChild) menu.removeAttribute("open");
  });
  const methods = document.querySelector("dialog");
  if (!methods) return;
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

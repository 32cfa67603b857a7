import { byId, element } from "./dom.js";
import { clock, linkName, percent } from "./format.js";

/**
 * Lists the edges that appeared, vanished and changed in strength, newest first. Rows that stay are left in place, so
 * that focus and the reader's place survive an update.
 * @param {Change[]} changes
 * @param {(choice: Choice) => void} choose
 */
export function showChanges(changes, choose) {
  const list = byId("changes");
  const wanted = new Map(changes.map((change) => [JSON.stringify([change.id, change.source, change.target, change.strength_after]), change]));
  for (const row of Array.from(list.children)) {
    if (!wanted.has(row.getAttribute("data-key") || "")) row.remove();
  }
  let next = list.firstElementChild;
  for (const [key, change] of wanted) {
    if (next && next.getAttribute("data-key") === key) {
      next = next.nextElementSibling;
      continue;
    }
    const { strength_before: before, strength_after: after, at_s: at = change.end_s } = change;
    const word = after !== undefined ? "changed" : change.appeared ? "appeared" : "vanished";
    const text = before !== undefined && after !== undefined ? `${percent(before)} to ${percent(after)}` : word;
    const button = element("button", word, element("time", "", clock(word === "changed" ? Math.round(at) : at)), element("span", "", linkName(change)), element("em", "", text));
    button.addEventListener("click", () => choose({ link: { source: change.source, target: change.target } }));
    const row = element("li", "", button);
    row.dataset.key = key;
    list.insertBefore(row, next);
  }
}

// Every string reaches the document through this module or textContent, so a label is never markup.

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/**
 * Leaves equal text alone, which keeps the reader's selection in it.
 * @param {Element} target
 * @param {string} text
 */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/**
 * Fills a description list with names and values, each with an optional class.
 * @param {HTMLElement} list
 * @param {string[][]} facts
 */
export function setFacts(list, facts) {
  list.replaceChildren(...facts.map(([name, value, className]) =>
    element("div", className || "", element("dt", "", name), element("dd", "", value))));
}

/**
 * Makes a group's buttons exclusive, and returns a function that presses one by value.
 * @param {string} id
 * @param {(value: string) => void} onPress
 * @returns {(value: string) => void}
 */
export function segmented(id, onPress) {
  const buttons = Array.from(byId(id).querySelectorAll("button"));
  /** @param {string} value */
  const press = (value) => {
    buttons.forEach((button) => button.setAttribute("aria-pressed", String(button.value === value)));
    onPress(value);
  };
  buttons.forEach((button) => button.addEventListener("click", () => press(button.value)));
  return press;
}

/**
 * Returns a function that asks for task to run. Runs never overlap, and any number of requests
 * made during one lead to a single further run, so a slow browser skips work and queues none.
 * @param {() => Promise<void>} task
 * @returns {() => Promise<void>}
 */
export function coalesced(task) {
  const state = { running: false, wanted: false };
  const drain = async () => {
    while (state.wanted) {
      state.wanted = false;
      await task();
    }
  };
  return async () => {
    state.wanted = true;
    if (state.running) return;
    state.running = true;
    await drain().finally(() => { state.running = false; });
  };
}

/** @param {string[]} warnings */
export function showWarnings(warnings) {
  byId("warnings").replaceChildren(...warnings.map((text) => element("p", "banner", text)));
}

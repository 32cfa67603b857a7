import { byId, setText } from "./dom.js";
import { clock, counted } from "./format.js";
import { marksStrip } from "./marks.js";
import { Surface } from "./surface.js";

/** The slider over a list of updates. */
export class Timeline {
  /** @param {() => void} onMove */
  constructor(onMove) {
    /** @type {number[]} Rising, and never 0. */
    this.ids = [];
    /** The id of the update that the reader has gone back to, or 0 to follow the newest. */
    this.held = 0;
    this.slider = /** @type {HTMLInputElement} */ (byId("slider"));
    this.strip = new Surface(byId("marks"));
    /** @param {number} index */
    const moveTo = (index) => {
      this.held = Math.max(0, index) < this.ids.length - 1 ? this.ids[Math.max(0, index)] : 0;
      this.show(this.ids);
      onMove();
    };
    this.slider.addEventListener("input", () => moveTo(Number(this.slider.value)));
    byId("earlier").addEventListener("click", () => moveTo(this.index() - 1));
    byId("later").addEventListener("click", () => moveTo(this.index() + 1));
    byId("latest").addEventListener("click", () => moveTo(Infinity));
  }

  /** @param {number[]} ids */
  show(ids) {
    this.ids = ids;
    if (!ids.length) this.held = 0;
    this.slider.max = String(Math.max(0, ids.length - 1));
    this.slider.value = String(this.index());
    byId("latest").setAttribute("aria-pressed", String(!this.held));
  }

  newest() {
    return this.ids[this.ids.length - 1] || 0;
  }

  index() {
    const found = this.held ? this.ids.findIndex((id) => id >= this.held) : -1;
    return found < 0 ? this.ids.length - 1 : found;
  }

  /** The id of the update to show, or 0 if there is none. */
  wanted() {
    return this.ids[this.index()] || 0;
  }

  /**
   * @param {Update} update
   * @param {Marks | null} marks of its recording
   */
  describe(update, marks) {
    const { canvas } = this.strip;
    canvas.hidden = !marks || !(marks.events.length + marks.epochs.length);
    if (marks) {
      const labels = Array.from(new Set(marks.epochs.map(({ label }) => label)));
      canvas.title = [marks.events.length && "Ticks are events", labels.length && `${counted(marks.epochs.length, "epoch")}: ${labels.join(", ")}`].filter(Boolean).join(". ");
      this.strip.show(marksStrip(marks, update));
    }
    const text = `${clock(update.end_s)} · ${update.final ? "final" : `#${update.seq}`}`;
    setText(byId("moment"), text);
    this.slider.setAttribute("aria-valuetext", text);
  }
}

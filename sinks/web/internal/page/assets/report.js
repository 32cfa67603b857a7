// The entry point of a report, whose data is in the document.
import { byId, setText } from "./dom.js";
import { showChanges } from "./feed.js";
import { count, linkKey, sameLink } from "./format.js";
import { showOrigin } from "./menu.js";
import { startTheme } from "./theme.js";
import { Timeline } from "./timeline.js";
import { Workspace } from "./workspace.js";

const MOST_CHANGES = 100;

/** @type {ReportData} */
const report = JSON.parse(byId("data").textContent || "");

/**
 * @param {Edge[]} edges
 * @param {Edge[]} others
 */
function without(edges, others) {
  const unwanted = new Set(others.map(linkKey));
  return edges.filter((edge) => !unwanted.has(linkKey(edge))).slice(0, MOST_CHANGES);
}

/**
 * @param {Update[]} updates
 * @returns {Change[]} newest first
 */
function changesIn(updates) {
  return updates.map(({ seq: id, end_s, edges }, i) => {
    const earlier = i ? updates[i - 1].edges : [];
    /** @type {(appeared: boolean) => (link: Link) => Change} */
    const change = (appeared) => ({ source, target }) => ({ id, end_s, source, target, appeared });
    return without(edges, earlier).map(change(true)).concat(without(earlier, edges).map(change(false)));
  }).reverse().flat().slice(0, MOST_CHANGES);
}

/**
 * An update begins at zero and ends on a multiple of --every, whenever the recording does.
 * @param {Update} update
 */
function recordedPart({ start_s, end_s }) {
  const { start_s: first, end_s: last } = report.marks;
  return first < last && { start_s: Math.max(start_s, Math.floor(first)), end_s: Math.min(end_s, Math.floor(last) + 1) };
}

/** Shows one epoch's result, for the whole recording or for one well. */
class ReportPage {
  constructor() {
    this.result = report.results[0];
    /** @type {Update[]} */
    this.updates = [];
    /** @type {Unit[]} */
    this.units = [];
    this.workspace = new Workspace(this, (well) => this.open(well));
    this.timeline = new Timeline(() => this.show());
    this.epochs = this.picker("epoch", report.results.map(({ epoch }) => new Option(epoch, epoch)));
    const wells = new Set(report.results.flatMap(({ units }) => units.flatMap(({ well }) => well || [])));
    this.wells = this.picker("well", wells.size > 1 ? [new Option("Whole plate", ""), ...Array.from(wells, (well) => new Option(well, well))] : []);
  }

  /** @type {(id: string, options: HTMLOptionElement[]) => HTMLSelectElement} */
  picker(id, options) {
    const select = /** @type {HTMLSelectElement} */ (byId(id));
    select.append(...options);
    select.addEventListener("change", () => this.open(this.wells.value));
    byId(`${id}-label`).hidden = !options.some(({ value }) => value);
    return select;
  }

  /** @param {string} well or "" for all */
  open(well) {
    this.wells.value = well;
    const { units, updates, wells, epoch } = this.result = report.results[this.epochs.selectedIndex];
    this.units = units.filter((unit) => !well || unit.well === well);
    const labels = new Set(this.units.map(({ label }) => label));
    /** @param {Link} link */
    const within = ({ source }) => !well || labels.has(source);
    this.updates = updates.map((update, i) => {
      const own = (wells[i] || []).find(({ name }) => name === well) || { units: 0, spikes: 0, threshold: update.threshold, excitatory: 0, inhibitory: 0 };
      const edges = update.edges.filter(within);
      return {
        ...update, edges, epoch, suspects: (update.suspects || []).filter(within), recording: [report.title, epoch, well].filter(Boolean).join(" "),
        // Joined epochs have a clock of their own.
        ...(!epoch && recordedPart(update)),
        ...(well && {
          units: own.units, spikes: own.spikes, threshold: own.threshold, omitted: own.excitatory + own.inhibitory - edges.length,
          warnings: (update.warnings || []).filter((text) => text.startsWith(`well ${well}: `) || !text.startsWith("well ")),
        }),
      };
    });
    setText(byId("methods-text"), this.result.methods);
    this.timeline.show([]);
    this.timeline.show(updates.map((update) => update.seq));
    this.show();
  }

  show() {
    const at = this.timeline.index();
    this.workspace.showWells(this.result.wells[at] || []);
    this.workspace.show(this.updates[at], this.units, at < this.updates.length - 1);
    this.timeline.describe(this.updates[at], report.marks);
    showChanges(changesIn(this.updates.slice(0, at + 1)), (choice) => this.workspace.choose(choice));
  }

  end() {
    return { end_s: this.updates[this.updates.length - 1].end_s };
  }

  /** @type {EvidenceSource["pair"]} */
  async pair(link) {
    const found = this.result.pairs.find((pair) => sameLink(pair, link));
    if (!found) throw new Error("Kept for the last update's best edges only.");
    return { ...found, ...this.end() };
  }

  /** @type {EvidenceSource["unit"]} */
  async unit(label) {
    const found = this.result.units.find((unit) => unit.label === label);
    if (!found) throw new Error("This unit has no spike in the last window.");
    return { ...found, ...this.end() };
  }

  /** @type {EvidenceSource["scores"]} */
  async scores(link) {
    const { well } = this.units.find(({ label }) => label === link.source) || { well: "" };
    return this.updates.map((update, i) => {
      const { end_s, edges } = update;
      const found = edges.find((edge) => sameLink(edge, link));
      const { threshold } = (this.result.wells[i] || []).find(({ name }) => name === well) || update;
      return { end_s, threshold, score: found ? found.score : null };
    });
  }
}

startTheme();
const dropped = /** @type {const} */ (["late", "duplicate", "invalid"]).flatMap((reason) => {
  const spikes = report.results.reduce((sum, { updates }) => sum + updates[updates.length - 1].dropped[reason], 0);
  return /** @type {Origin["settings"]} */ (spikes ? [[`dropped as ${reason}`, count(spikes)]] : []);
});
showOrigin({ ...report, settings: report.settings.concat(dropped) });
new ReportPage().open("");

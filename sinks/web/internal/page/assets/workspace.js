import { byId, segmented, setText, showWarnings } from "./dom.js";
import { saveCSV, saveCharts, saveJSON, savePicture } from "./download.js";
import { Evidence } from "./evidence.js";
import { clock, count, counted, figure } from "./format.js";
import { fileName, startMenu } from "./menu.js";
import { addUnits, emptyScene, longestLabel, search } from "./scene.js";
import { Stage } from "./stage.js";
import { Table } from "./table.js";

/** The views of one update, which the live page and the report share. */
export class Workspace {
  /**
   * @param {EvidenceSource} source
   * @param {(well: string) => void} openWell
   */
  constructor(source, openWell) {
    /** @type {Update | null} */
    this.update = null;
    this.past = false;
    this.wholePlate = false;
    this.scene = emptyScene();
    /** Until something is chosen or closed, the best edge opens by itself. */
    this.untouched = true;
    this.sign = 0;
    this.query = /** @type {HTMLInputElement} */ (byId("search"));
    const choose = this.choose.bind(this);
    this.stage = new Stage(source, choose, openWell);
    this.table = new Table(choose);
    this.evidence = new Evidence(source, choose);
    this.query.addEventListener("input", () => this.filter());
    segmented("signs", (value) => {
      this.sign = Number(value);
      this.filter();
    });
    document.addEventListener("keydown", (event) => this.press(event));
    startMenu((item) => this.download(item));
  }

  /**
   * @param {Update} update
   * @param {Unit[]} units those known to be in the recording
   * @param {boolean} past whether a later update exists
   */
  show(update, units, past) {
    if (!this.update || this.update.rig !== update.rig || this.update.recording !== update.recording) {
      this.scene = { ...emptyScene(), wells: this.scene.wells };
      this.untouched = true;
    }
    this.update = this.scene.update = update;
    this.past = past;
    this.wholePlate = new Set(units.map(({ well }) => well)).size > 1;
    this.scene.info = new Map(units.map((unit) => [unit.label, unit]));
    byId("workspace").hidden = byId("downloads").hidden = false;
    addUnits(this.scene, units.map(({ label }) => label), update.edges);
    byId("workspace").classList.toggle("long-labels", longestLabel(this.scene) > 8);
    summarise(update, this.wholePlate, () => this.stage.showSuspects());
    this.filter();
    if (this.untouched && update.edges.length) this.choose({ link: update.edges[0] });
    else this.evidence.show(this.scene, past);
  }

  /** @param {Well[]} wells of the plate that the recording is, or is part of */
  showWells(wells) {
    this.scene.wells = wells;
    if (this.update) this.stage.show(this.scene, this.wholePlate);
  }

  hide() {
    this.update = null;
    byId("workspace").hidden = byId("downloads").hidden = true;
    showWarnings([]);
  }

  filter() {
    if (!this.update) return;
    const { scene, update: { edges, suspects = [] } } = this;
    scene.edges = search(scene, edges, this.query.value).filter((edge) => !this.sign || edge.sign === this.sign);
    scene.suspects = search(scene, suspects, this.query.value);
    const shown = scene.edges.length;
    setText(byId("shown"), shown < edges.length ? `${count(shown)} of ${count(edges.length)}` : count(shown));
    setText(byId("no-rows"), shown ? "" : edges.length ? "No edge matches." : "No pair passes the threshold in this window.");
    this.stage.show(scene, this.wholePlate);
    this.table.show(scene);
  }

  /** @param {Choice | null} choice */
  choose(choice) {
    if (!this.update) return;
    this.untouched = false;
    this.scene.choice = choice;
    this.stage.refresh();
    this.table.render();
    this.evidence.show(this.scene, this.past);
    byId("evidence-downloads").hidden = !choice;
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    if (event.target === this.query || document.querySelector("dialog[open]")) return;
    if (event.key === "/") {
      event.preventDefault();
      this.query.focus();
    } else if (event.key === "Escape") {
      if (byId("downloads").hasAttribute("open")) byId("downloads").removeAttribute("open");
      else this.choose(null);
    }
  }

  /**
   * A saved picture has no controls to show what it leaves out, so its heading says.
   * @type {(update: Update, context: string) => string[]}
   */
  heading({ suspects = [], units }, context) {
    const { picture, gallery } = this.stage;
    const ofSuspects = picture === gallery && gallery.ofSuspects;
    const title = ofSuspects ? `${counted(suspects.length, "suspect pair")} among ${counted(units, "unit")}` : byId("headline").textContent;
    const query = this.query.value.trim();
    const only = [this.sign && !ofSuspects && (this.sign < 0 ? "inhibitory" : "excitatory"), query && `matching “${query}”`].filter(Boolean).join(", ");
    return [`${title}${only && picture.filtered ? ` (shown: ${only})` : ""}`, context];
  }

  /** @param {string} item what to save, with "-svg" after a picture that is to be SVG */
  download(item) {
    const { update, evidence, stage } = this;
    if (!update) return;
    const [what, format = "png"] = item.split("-");
    const subject = byId("subject").textContent || "";
    const name = fileName(update.rig, update.recording, update.seq, (what === "numbers" || what === "charts") && subject, what === "picture" && stage.name);
    const context = [update.rig, update.recording, byId("scope").textContent].filter(Boolean).join(" · ");
    if (what === "picture") savePicture(`${name}.${format}`, this.heading(update, context), stage);
    if (what === "edges") saveCSV(name, this.table.edges);
    if (what === "update") saveJSON(name, update);
    if (what === "numbers") saveJSON(name, evidence.data);
    if (what === "charts") {
      const charts = Object.values(evidence.charts).flatMap(({ canvas, painter }) => (painter && canvas.clientWidth && canvas.dataset.drawn === "true" ? [painter] : []));
      saveCharts(`${name}.${format}`, [subject, byId("staleness").textContent || context], charts);
    }
  }
}

/**
 * @param {Update} update
 * @param {boolean} wholePlate
 * @param {() => void} showSuspects
 */
function summarise(update, wholePlate, showSuspects) {
  const inhibitory = update.edges.filter((edge) => edge.sign < 0).length;
  setText(byId("headline"), `${counted(update.edges.length + update.omitted, "connection")} among ${counted(update.units, "unit")}`);
  setText(byId("scope"), [
    `${clock(update.start_s)} to ${clock(update.end_s)}${update.epoch ? ", with its epochs joined" : ""}`,
    counted(update.spikes, "spike"),
    wholePlate ? `${update.method} method, well by well` : `${update.method} score ≥ ${figure(update.threshold)}`,
  ].join(" · "));
  setText(byId("excitatory"), count(update.edges.length - inhibitory));
  setText(byId("inhibitory"), count(inhibitory));
  const warnings = (update.warnings || []).slice();
  if (update.omitted) warnings.push(`The ${count(update.omitted)} weakest connections are not listed. Raise --max-edges to see them.`);
  if (update.input_lost) warnings.push("Some of this recording's input was gone before the worker could read it.");
  showWarnings(warnings);
  const suspects = (update.suspects || []).length;
  setText(byId("suspects"), suspects ? counted(suspects, "suspect pair") : "");
  byId("suspects").onclick = showSuspects;
}

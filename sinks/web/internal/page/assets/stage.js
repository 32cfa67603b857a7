import { byId, segmented, setText } from "./dom.js";
import { count } from "./format.js";
import { Gallery } from "./gallery.js";
import { Graph } from "./graph.js";
import { Matrix } from "./matrix.js";
import { MEASURES, Plate } from "./plate.js";
import { followPointer } from "./pointer.js";
import { Areas, Distances } from "./probability.js";
import { ProbeMap } from "./probe.js";
import { Surface } from "./surface.js";

/** Above this many units a recording opens as a matrix. */
const MOST_GRAPH_UNITS = 200;

/** @type {Record<string, number[]>} */
const PAN_KEYS = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] };
/** @type {Record<string, number>} */
const ZOOM_KEYS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5, 0: 0 };
/** @type {Record<string, number>} */
const PAGE_KEYS = { ArrowLeft: -1, ArrowUp: -1, PageUp: -1, ArrowRight: 1, ArrowDown: 1, PageDown: 1 };

/** Shows one of the pictures, and takes the controls and keys for it. */
export class Stage {
  /**
   * @param {EvidenceSource} source
   * @param {(choice: Choice | null) => void} choose
   * @param {(well: string) => void} openWell
   */
  constructor(source, choose, openWell) {
    this.choose = choose;
    this.openWell = openWell;
    this.graph = new Graph();
    this.map = new ProbeMap();
    this.gallery = new Gallery(source, () => this.refresh());
    this.plate = new Plate();
    /** @type {Record<string, import("./picture.js").Picture>} By the value of its button. */
    this.pictures = {
      plate: this.plate, map: this.map, graph: this.graph, matrix: new Matrix(), gallery: this.gallery, distance: new Distances(), areas: new Areas(),
    };
    this.name = "graph";
    /** Until a picture is chosen, the stage shows the best that the scene allows. */
    this.chosen = false;
    this.surface = new Surface(byId("picture"));
    this.surface.show((...frame) => this.picture.paint(...frame));
    this.showPicture = segmented("pictures", (name) => {
      this.name = byId("stage").dataset.picture = name;
      document.querySelectorAll("[data-for]").forEach((part) => part.toggleAttribute("hidden", !(part.getAttribute("data-for") || "").includes(name)));
      this.refresh();
    });
    byId("pictures").addEventListener("click", () => { this.chosen = true; });
    this.showLayout = segmented("layouts", (name) => {
      this.graph.setUntangled(name === "untangled");
      this.refresh();
    });
    this.showTab = segmented("tabs", (name) => {
      Object.assign(this.gallery, { ofSuspects: name === "suspects", first: 0 });
      this.refresh();
    });
    byId("measure").append(...Object.keys(MEASURES).map((title) => new Option(title)));
    this.onSelect("measure", (title) => { this.plate.measure = title; });
    this.onSelect("limit", (limit) => { this.graph.limit = this.map.limit = Number(limit); });
    byId("pages").querySelectorAll("button").forEach((button) => button.addEventListener("click", () => this.gallery.turn(Number(button.value))));
    byId("zoom").querySelectorAll("button").forEach((button) => button.addEventListener("click", () => this.zoom(ZOOM_KEYS[button.value])));
    followPointer(this);
    this.surface.canvas.addEventListener("keydown", (event) => this.press(event));
  }

  get picture() {
    return this.pictures[this.name];
  }

  /** @type {(id: string, apply: (value: string) => void) => void} */
  onSelect(id, apply) {
    const select = /** @type {HTMLSelectElement} */ (byId(id));
    select.addEventListener("change", () => {
      apply(select.value);
      this.refresh();
    });
  }

  /**
   * @param {Scene} scene
   * @param {boolean} wholePlate whether it is of all wells together
   */
  show(scene, wholePlate) {
    const fresh = scene !== this.graph.scene;
    Object.values(this.pictures).forEach((picture) => { picture.scene = scene; });
    if (fresh) {
      Object.values(this.pictures).forEach((picture) => picture.camera.reset());
      this.gallery.loaded.clear();
      this.chosen = false;
      this.showLayout("ring");
      this.showTab("edges");
    }
    /** @param {string} name */
    const offered = (name) => this.pictures[name].applies() && !(wholePlate && name === "map");
    byId("pictures").querySelectorAll("button").forEach((button) => { button.hidden = !offered(button.value); });
    if (fresh || !offered(this.name) || (!this.chosen && offered("map"))) {
      this.showPicture(wholePlate ? "plate" : offered("map") ? "map" : scene.units.length > MOST_GRAPH_UNITS ? "matrix" : "graph");
    }
    this.refresh();
  }

  showSuspects() {
    this.chosen = true;
    this.showPicture("gallery");
    this.showTab("suspects");
  }

  refresh() {
    const { edges, suspects } = this.graph.scene;
    setText(byId("caption"), this.picture.caption());
    setText(byId("suspect-count"), count(suspects.length));
    byId("limit").hidden = edges.length <= 100;
    this.surface.repaint();
  }

  /**
   * @param {number} factor
   * @param {Point} [anchor]
   */
  zoom(factor, anchor) {
    this.picture.camera.zoomBy(factor, anchor);
    this.surface.repaint();
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const { units, rank, choice } = this.graph.scene;
    if (this.picture === this.gallery && event.key in PAGE_KEYS) {
      this.gallery.turn(PAGE_KEYS[event.key]);
    } else if (event.key in PAN_KEYS) {
      this.picture.camera.pan(PAN_KEYS[event.key][0], PAN_KEYS[event.key][1]);
      this.surface.repaint();
    } else if (event.key in ZOOM_KEYS) {
      this.zoom(ZOOM_KEYS[event.key]);
    } else if ((event.key === "n" || event.key === "p") && units.length) {
      const now = choice && choice.unit !== undefined ? rank.get(choice.unit) : undefined;
      this.choose({ unit: units[now === undefined ? 0 : (now + (event.key === "n" ? 1 : units.length - 1)) % units.length] });
    } else {
      return;
    }
    event.preventDefault();
  }
}

import { get } from "./api.js";
import { WELL_NAME } from "./plate.js";

/** The plate that a rig is part of. Rigs named PLATE-B7, as replay names them, are its wells. */
export class LivePlate {
  /** @param {(wells: Well[]) => void} show */
  constructor(show) {
    this.show = show;
    this.prefix = "";
    /** The wells' latest updates, when they were last fetched. */
    this.seen = "";
  }

  /** @param {string} well */
  rigOf(well) {
    return this.prefix + well;
  }

  /**
   * @param {string} rig
   * @param {Rig[]} rigs
   */
  async follow(rig, rigs) {
    const prefix = this.prefix = rig.slice(0, rig.lastIndexOf("-") + 1);
    /** @param {string} name */
    const onPlate = (name) => name.startsWith(prefix) && WELL_NAME.test(name.slice(prefix.length));
    const latest = onPlate(rig) ? rigs.filter((other) => onPlate(other.rig)).map((other) => other.latest) : [];
    if (latest.join() === this.seen) return;
    /** @type {{wells: Well[]}} */
    const { wells } = latest.length > 1 ? await get(rig, "plate") : { wells: [] };
    this.seen = latest.join();
    this.show(wells.filter(({ name }) => WELL_NAME.test(name)));
  }
}

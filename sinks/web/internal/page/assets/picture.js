import { Camera } from "./camera.js";
import { emptyScene } from "./scene.js";

/** What the stage can show. One that is not for zooming leaves its camera alone. */
export class Picture {
  constructor() {
    this.camera = new Camera();
    this.scene = emptyScene();
    /** @type {((palette: Palette) => import("./key.js").Key) | null} The legend that the page shows below it, for a saved picture. */
    this.key = null;
    /** Whether the search and the sign choose what is drawn. */
    this.filtered = true;
  }

  /** Whether the scene holds what this picture needs. */
  applies() {
    return true;
  }

  caption() {
    return "";
  }

  /**
   * How much of a height was last drawn on.
   * @param {number} height
   */
  filled(height) {
    return height;
  }

  /** @param {Parameters<Painter>} _frame */
  paint(..._frame) {}

  /**
   * Where a point of the screen is, as pick and the camera count.
   * @param {Point} point
   */
  locate(point) {
    return point;
  }

  /** @type {(point: Point) => Target | null} */
  pick(_point) {
    return null;
  }
}

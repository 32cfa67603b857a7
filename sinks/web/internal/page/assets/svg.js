const SVG_NAMESPACE = "http://www.w3.org/2000/svg";
/** @type {Record<string, string>} */
const ANCHORS = { center: "middle", right: "end" };
/** What save and restore keep. */
const PEN_STATE = /** @type {const} */ ([
  "fillStyle", "strokeStyle", "lineWidth", "lineJoin", "lineCap", "globalAlpha", "font", "textAlign", "dash", "matrix", "parent",
]);

/** @param {number} value */
function rounded(value) {
  return Math.round(value * 100) / 100;
}

/**
 * Takes a canvas's drawing calls and makes SVG of them, so that each picture is written once. It
 * keeps to what Illustrator and Inkscape both read: paths and plain text.
 * @implements {Pen}
 */
export class SvgPen {
  /**
   * @param {number} width
   * @param {number} height
   * @param {string} title
   */
  constructor(width, height, title) {
    this.root = document.createElementNS(SVG_NAMESPACE, "svg");
    Object.entries({ width, height, viewBox: `0 0 ${width} ${height}` }).forEach(([name, value]) => this.root.setAttribute(name, String(value)));
    /** @type {Element} */
    this.parent = this.root;
    this.add("title", {}, title);
    this.ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
    this.fillStyle = this.strokeStyle = "#000";
    this.lineWidth = this.globalAlpha = 1;
    /** @type {CanvasLineJoin} */
    this.lineJoin = "miter";
    /** @type {CanvasLineCap} */
    this.lineCap = "butt";
    /** @type {CanvasTextAlign} */
    this.textAlign = "left";
    this.font = "11px sans-serif";
    /** @type {number[]} */
    this.dash = [];
    this.matrix = new DOMMatrix();
    /** @type {object[]} */
    this.saved = [];
    this.path = "";
    this.clips = 0;
  }

  /**
   * @param {string} tag
   * @param {Record<string, string | number | false>} attributes
   * @param {string} text
   */
  add(tag, attributes, text = "") {
    const made = document.createElementNS(SVG_NAMESPACE, tag);
    Object.entries(attributes).forEach(([name, value]) => value !== false && made.setAttribute(name, String(value)));
    // XML has no way to write these characters.
    made.textContent = text.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, "\uFFFD");
    this.parent.append(made, "\n");
    return made;
  }

  toString() {
    return `<?xml version="1.0" encoding="UTF-8"?>\n${new XMLSerializer().serializeToString(this.root)}\n`;
  }

  save() { this.saved.push(Object.fromEntries(PEN_STATE.map((name) => [name, this[name]]))); }

  restore() { Object.assign(this, this.saved.pop()); }

  /** @type {Pen["translate"]} */
  translate(x, y) { this.matrix = this.matrix.translate(x, y); }

  /** @type {Pen["rotate"]} */
  rotate(angle) { this.matrix = this.matrix.rotate(angle * 180 / Math.PI); }

  /** @param {Iterable<number>} dash */
  setLineDash(dash) { this.dash = Array.from(dash); }

  /** @type {(x: number, y: number) => string} */
  at(x, y) {
    const { a, b, c, d, e, f } = this.matrix;
    return `${rounded(a * x + c * y + e)} ${rounded(b * x + d * y + f)}`;
  }

  beginPath() { this.path = ""; }

  /** @type {Pen["moveTo"]} */
  moveTo(x, y) { this.path += `M${this.at(x, y)}`; }

  /** @type {Pen["lineTo"]} */
  lineTo(x, y) { this.path += `${this.path ? "L" : "M"}${this.at(x, y)}`; }

  /** @type {Pen["quadraticCurveTo"]} */
  quadraticCurveTo(bendX, bendY, x, y) { this.path += `Q${this.at(bendX, bendY)} ${this.at(x, y)}`; }

  /**
   * Only whole circles are ever drawn.
   * @type {Pen["arc"]}
   */
  arc(x, y, radius) {
    const half = `A${rounded(radius)} ${rounded(radius)} 0 0 1 `;
    this.path += `M${this.at(x + radius, y)}${half}${this.at(x - radius, y)}${half}${this.at(x + radius, y)}Z`;
  }

  /** @type {Pen["rect"]} */
  rect(x, y, width, height) {
    this.path += `M${this.at(x, y)}L${this.at(x + width, y)}L${this.at(x + width, y + height)}L${this.at(x, y + height)}Z`;
  }

  opacity() { return this.globalAlpha < 1 && rounded(this.globalAlpha); }

  fill() { this.add("path", { d: this.path, fill: this.fillStyle, "fill-opacity": this.opacity() }); }

  stroke() {
    this.add("path", {
      d: this.path, fill: "none", stroke: this.strokeStyle, "stroke-width": rounded(this.lineWidth), "stroke-opacity": this.opacity(),
      "stroke-linejoin": this.lineJoin, "stroke-linecap": this.lineCap, "stroke-dasharray": this.dash.map(rounded).join(" ") || false,
    });
  }

  /** @type {Pen["fillRect"]} */
  fillRect(x, y, width, height) {
    this.beginPath();
    this.rect(x, y, width, height);
    this.fill();
  }

  clip() {
    const id = `clip${++this.clips}`;
    this.add("clipPath", { id }).append(this.add("path", { d: this.path }));
    this.parent = this.add("g", { "clip-path": `url(#${id})` });
  }

  /** @type {Pen["measureText"]} */
  measureText(text) {
    this.ruler.font = this.font;
    return this.ruler.measureText(text);
  }

  /**
   * Only a centred label's halo is ever stroked. A patch behind the text does its job.
   * @type {Pen["strokeText"]}
   */
  strokeText(text, x, y) {
    const { width } = this.measureText(text);
    this.beginPath();
    this.rect(x - width / 2, y - 5, width, 10);
    this.add("path", { d: this.path, fill: this.strokeStyle, "fill-opacity": 0.7 });
  }

  /** @type {Pen["fillText"]} */
  fillText(text, x, y, widest = Infinity) {
    if (!text) return;
    const [, bold, pixels, family] = /^(bold )?([\d.]+)px (.*)$/.exec(this.font) || [];
    const size = Number(pixels) * Math.min(1, widest / this.measureText(text).width);
    const angle = rounded(Math.atan2(this.matrix.b, this.matrix.a) * 180 / Math.PI);
    // Text is centred on y, and few editors know dominant-baseline.
    const [left, base] = this.at(x, y + 0.35 * size).split(" ");
    this.add("text", {
      x: left, y: base, transform: angle !== 0 && `rotate(${angle} ${left} ${base})`, fill: this.fillStyle, "text-anchor": ANCHORS[this.textAlign] || false,
      "font-family": family, "font-size": rounded(size), "font-weight": !!bold && "bold",
    }, text);
  }
}

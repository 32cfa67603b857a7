import { LAG_TITLE, countAxis, notice } from "./charts.js";
import { RATE_TITLE, correlogramKey, drawCorrelogram, lagAxis, ratesOf, reachFor, unfitted } from "./correlogram.js";
import { coalesced } from "./dom.js";
import { count, kind, linkKey, linkName, percent, sameLink, suspicion } from "./format.js";
import { drawKey } from "./key.js";
import { Picture } from "./picture.js";
import { Plot } from "./plot.js";
import { longestLabel, shortName } from "./scene.js";
import { drawUpright, paintWithin } from "./surface.js";

/** The least room for one correlogram. Long labels widen it. */
const TILE = { width: 180, height: 115 };

/** Draws correlograms as small multiples, a page at a time. It asks only for those on show. */
export class Gallery extends Picture {
  /**
   * @param {EvidenceSource} source
   * @param {() => void} refresh
   */
  constructor(source, refresh) {
    super();
    this.source = source;
    this.refresh = refresh;
    this.ofSuspects = false;
    /** The place in the list of a pair on the page on show. */
    this.first = 0;
    this.perPage = 1;
    /** @type {(Rectangle & {pair: Edge | Suspect})[]} */
    this.tiles = [];
    /** @type {Map<string, {update: Update | null, content: PairEvidence | string}>} An older update's stands in until the new one comes. */
    this.loaded = new Map();
    this.load = coalesced(() => this.fetchTiles());
  }

  /** @returns {(Edge | Suspect)[]} */
  pairs() {
    return this.ofSuspects ? this.scene.suspects : this.scene.edges;
  }

  /** The place in the list of the page's first pair. */
  start() {
    return Math.floor(Math.max(0, Math.min(this.first, this.pairs().length - 1)) / this.perPage) * this.perPage;
  }

  /** @param {number} pages */
  turn(pages) {
    this.first = this.start() + pages * this.perPage;
    this.refresh();
  }

  caption() {
    const [start, total] = [this.start(), this.pairs().length];
    const order = this.ofSuspects ? "suspect pairs, with the share of spikes" : "edges, best first, with their strength";
    return total ? `${count(start + 1)} to ${count(Math.min(total, start + this.perPage))} of ${count(total)} ${order}` : "";
  }

  /** @type {Picture["filled"]} */
  filled(height) {
    const last = this.tiles[this.tiles.length - 1];
    return last ? Math.ceil(last.y + last.height) + 20 : height;
  }

  async fetchTiles() {
    const { update } = this.scene;
    const kept = new Map();
    for (const { pair } of this.tiles) {
      const key = linkKey(pair);
      let entry = this.loaded.get(key);
      if (!entry || entry.update !== update) {
        entry = { update, content: await this.source.pair(pair).catch((error) => String(error.message)) };
        this.loaded.set(key, entry);
        this.refresh();
      }
      kept.set(key, entry);
    }
    this.loaded = kept;
  }

  /** @type {Painter} */
  paint(...frame) {
    const [context, width, height, palette] = frame;
    const least = Math.max(TILE.width, 70 + 12 * longestLabel(this.scene));
    const [columns, rows] = [Math.max(1, Math.floor((width - 34) / least)), Math.max(1, Math.floor((height - 42) / TILE.height))];
    if (this.perPage !== columns * rows) {
      this.perPage = columns * rows;
      this.refresh();
    }
    const size = { width: (width - 34) / columns, height: (height - 42) / rows };
    this.tiles = this.pairs().slice(this.start(), this.start() + this.perPage)
      .map((pair, i) => ({ pair, x: 28 + i % columns * size.width, y: 22 + Math.floor(i / columns) * size.height, ...size }));
    if (!this.tiles.length) {
      notice(this.ofSuspects ? "No pair of units looks like one cell." : "No edge to show.")(...frame);
      return;
    }
    drawKey(context, palette, this.ofSuspects ? [] : correlogramKey(palette), { x: width - 16, y: 10 }, "right");
    const bottom = this.tiles[this.tiles.length - 1].y + size.height;
    context.fillStyle = palette.ink;
    context.textAlign = "center";
    context.fillText(LAG_TITLE, 28 + Math.min(columns, this.tiles.length) * size.width / 2, bottom + 8);
    drawUpright(context, RATE_TITLE, 16, (22 + bottom) / 2);
    this.tiles.forEach((tile) => paintWithin(frame, tile, (...inner) => this.paintTile(inner, tile.pair)));
    this.load();
  }

  /** @type {(frame: Parameters<Painter>, pair: Edge | Suspect) => void} */
  paintTile(frame, pair) {
    const [context, width, height, palette] = frame;
    const { content } = this.loaded.get(linkKey(pair)) || { content: "Loading…" };
    if (sameLink(pair, this.scene.choice && this.scene.choice.link)) {
      context.fillStyle = palette.wash;
      context.fillRect(0, 0, width - 4, height - 2);
    }
    if (typeof content === "string") {
      notice(content)(context, width - 8, height, palette);
      return;
    }
    const edge = "sign" in pair ? pair : null;
    const shown = ratesOf(edge ? content : unfitted(content), reachFor(edge ? edge.delay_ms : 0), width - 45);
    const plot = new Plot(frame, lagAxis(shown), countAxis(shown, ""));
    drawCorrelogram(plot, shown, edge ? palette[kind(edge)] : palette.ink);
    const note = "sign" in pair ? percent(pair.strength) : suspicion(pair);
    const [source, target] = [shortName(this.scene, pair.source), shortName(this.scene, pair.target)];
    context.fillStyle = palette.muted;
    context.textAlign = "right";
    context.fillText(note, plot.area.right, 12);
    const room = plot.area.right - context.measureText(note).width - 12;
    context.font = `bold 11px ${palette.font}`;
    context.fillStyle = palette.ink;
    context.textAlign = "left";
    context.fillText(edge ? linkName({ ...edge, source, target }) : `${source}, ${target}`, 6, 12, room);
  }

  /** @type {Picture["pick"]} */
  pick({ x, y }) {
    const found = this.tiles.find((tile) => x >= tile.x && x < tile.x + tile.width && y >= tile.y && y < tile.y + tile.height);
    return found ? { link: found.pair } : null;
  }
}

import { delayChart, intervalChart, lagChart, notice, scoreChart, strengthChart } from "./charts.js";
import { fineChart, unfitted } from "./correlogram.js";
import { byId, coalesced, element, setFacts, setText } from "./dom.js";
import { edgeFacts, suspectFacts, unitDoubts, unitFacts } from "./facts.js";
import { clock, count, kind, linkName, sameLink } from "./format.js";
import { Surface } from "./surface.js";

const MOST_PARTNERS = 40;

/** The panel that shows what an edge, or a unit's fit, rests on. */
export class Evidence {
  /**
   * @param {EvidenceSource} source
   * @param {(choice: Choice | null) => void} choose
   */
  constructor(source, choose) {
    this.source = source;
    this.choose = choose;
    /** @type {{choice: Choice, update: Update, info: Scene["info"], past: boolean} | null} */
    this.subject = null;
    this.charts = {
      fine: new Surface(byId("fine")),
      strengths: new Surface(byId("strengths")),
      lags: new Surface(byId("lags")),
      delays: new Surface(byId("delays")),
      scores: new Surface(byId("scores")),
      intervals: new Surface(byId("intervals")),
    };
    /** @type {Record<string, unknown>} The numbers behind the charts, for download. */
    this.data = {};
    this.loadWindow = coalesced(() => this.fetchWindow());
    this.loadScores = coalesced(() => this.fetchScores());
    byId("close").addEventListener("click", () => choose(null));
  }

  /**
   * @param {Scene} scene
   * @param {boolean} past whether a later update exists
   */
  show({ choice, update, info }, past) {
    if (!update) return;
    const changed = !this.subject || this.subject.choice !== choice;
    this.subject = choice && { choice, update, info, past };
    byId("evidence").hidden = !choice;
    if (!choice) return;
    byId("pair-figures").hidden = !choice.link;
    byId("unit-figures").hidden = !!choice.link;
    byId("facts").classList.toggle("of-unit", !choice.link);
    if (changed) {
      this.data = { ...choice };
      Object.values(this.charts).forEach((chart) => draw(chart, "Loading…"));
      setFacts(byId("facts"), []);
      this.describeChoice(choice);
    }
    setText(byId("doubts"), choice.link ? "" : unitDoubts(choice.unit, update));
    if (choice.link) this.describePair();
    else this.listPartners(choice.unit, update);
    this.loadWindow();
    this.loadScores();
  }

  /** @param {Choice} choice */
  describeChoice({ link, unit }) {
    const heading = byId("subject");
    if (link) {
      heading.replaceChildren(this.button(link.source, { unit: link.source }), element("span", "arrow"), this.button(link.target, { unit: link.target }));
    } else {
      heading.replaceChildren(`Unit ${unit}`);
      byId("verdict").hidden = true;
    }
  }

  describePair() {
    const [edge, suspect] = [this.edge(), this.suspect()];
    byId("strengths").hidden = byId("scores").hidden = !!suspect;
    const verdict = byId("verdict");
    verdict.hidden = false;
    verdict.className = `badge ${edge ? kind(edge) : ""}`;
    setText(verdict, edge ? (edge.sign < 0 ? "inhibitory" : "excitatory") : suspect ? `likely ${suspect.reason}` : "not in this update");
    setText(byId("subject").children[1], edge && edge.sign < 0 ? " ⊣ " : suspect ? " and " : " → ");
    setFacts(byId("facts"), edge ? edgeFacts(edge) : suspect ? suspectFacts(suspect) : []);
  }

  /**
   * @param {string} unit
   * @param {Update} update
   */
  listPartners(unit, update) {
    for (const end of /** @type {const} */ (["source", "target"])) {
      const edges = update.edges.filter((edge) => edge[end] === unit);
      const chips = edges.slice(0, MOST_PARTNERS).map((edge) => this.button(linkName(edge), { link: edge }, `badge ${kind(edge)}`));
      const rest = edges.length - chips.length;
      byId(`as-${end}`).replaceChildren(...chips, rest ? `and ${count(rest)} more` : chips.length ? "" : "none");
    }
  }

  /**
   * @param {string} text
   * @param {Choice} choice
   * @param {string} className
   */
  button(text, choice, className = "plain") {
    const button = element("button", className, text);
    button.addEventListener("click", () => this.choose(choice));
    return button;
  }

  /** @param {Choice} choice */
  stillOn(choice) {
    return !!this.subject && this.subject.choice === choice;
  }

  edge() {
    const { subject } = this;
    return subject && subject.update.edges.find((other) => sameLink(other, subject.choice.link));
  }

  suspect() {
    const { subject } = this;
    return subject && (subject.update.suspects || []).find(({ source, target }) =>
      [{ source, target }, { source: target, target: source }].some((pair) => sameLink(pair, subject.choice.link)));
  }

  /** @returns {import("./charts.js").Tone} */
  tone() {
    const edge = this.edge();
    return edge ? kind(edge) : "ink";
  }

  async fetchWindow() {
    if (!this.subject) return;
    const { choice, info, past } = this.subject;
    const { charts } = this;
    try {
      const found = await (choice.link ? this.source.pair(choice.link) : this.source.unit(choice.unit));
      if (!this.stillOn(choice)) return;
      Object.assign(this.data, found);
      setText(byId("staleness"), past ? `Histograms are kept for the latest window only. These end at ${clock(found.end_s)}.` : "");
      if ("lags" in found) {
        const { strengths } = found;
        draw(charts.fine, fineChart(this.suspect() ? unfitted(found) : found, (this.edge() || { delay_ms: 0 }).delay_ms, this.tone()));
        draw(charts.strengths, strengths && strengths.length ? strengthChart(strengths, this.tone()) : "No strength over time.");
        draw(charts.lags, lagChart(found, this.tone()));
        draw(charts.delays, delayChart(found, this.tone()));
      } else {
        setFacts(byId("facts"), unitFacts(found, info.get(found.label)));
        draw(charts.intervals, found.intervals.counts.length ? intervalChart(found) : "Too few spikes for a fit.");
      }
    } catch (error) {
      if (!this.stillOn(choice)) return;
      setText(byId("staleness"), "");
      [charts.fine, charts.strengths, charts.lags, charts.delays, charts.intervals].forEach((chart) => draw(chart, /** @type {Error} */ (error).message));
    }
  }

  async fetchScores() {
    if (!this.subject || !this.subject.choice.link) return;
    const { choice, update, past } = this.subject;
    try {
      const scores = await this.source.scores(this.subject.choice.link);
      if (!this.stillOn(choice)) return;
      this.data.scores = scores;
      draw(this.charts.scores, scores.length ? scoreChart(scores, past ? update.end_s : Infinity, this.tone()) : "No stored updates.");
    } catch (error) {
      if (this.stillOn(choice)) draw(this.charts.scores, /** @type {Error} */ (error).message);
    }
  }
}

/**
 * @param {Surface} chart
 * @param {Painter | string} content a chart, or the reason that there is none
 */
function draw(chart, content) {
  const missing = typeof content === "string";
  chart.show(missing ? notice(content) : content);
  chart.canvas.textContent = missing ? content : "";
  chart.canvas.setAttribute("aria-description", chart.canvas.textContent);
  chart.canvas.dataset.drawn = String(!missing);
}

// The entry point of the live page.
import { Refusal, follow, get, lockedOut } from "./api.js";
import { byId, coalesced, setText } from "./dom.js";
import { showChanges } from "./feed.js";
import { counted, duration } from "./format.js";
import { StatusLine } from "./status.js";
import { startTheme } from "./theme.js";
import { Timeline } from "./timeline.js";
import { LivePlate } from "./wells.js";
import { Workspace } from "./workspace.js";

class LivePage {
  constructor() {
    const address = new URL(window.location.href);
    /** The rig asked for. Until it exists, the first one is shown. */
    this.asked = address.searchParams.get("rig");
    /** @type {Overview | null} */
    this.overview = null;
    /** @type {Rig | undefined} */
    this.rig = undefined;
    /** What the workspace shows. */
    this.shown = { rig: "", id: 0, past: false, evidence: false };
    /** What the timeline lists. */
    this.listed = { rig: "", latest: 0 };
    this.failure = "";
    this.lockedOut = false;
    this.checkToken = coalesced(async () => {
      this.lockedOut = await lockedOut();
      this.showCondition();
    });
    this.sync = coalesced(() => this.load().then(() => this.fail(""), (error) => this.fail(error instanceof Refusal ? error.message : rethrowBug(error))));
    this.statusLine = new StatusLine();
    this.timeline = new Timeline(this.sync);
    this.workspace = new Workspace({
      pair: ({ source, target }) => this.fromWindow("pair", { source, target }),
      unit: (label) => this.fromWindow("unit", { label }),
      scores: async ({ source, target }) => (await get(this.shown.rig, "scores", { source, target, update: this.shown.id })).scores,
    }, (well) => this.open(this.plate.rigOf(well)));
    this.plate = new LivePlate((wells) => this.workspace.showWells(wells));
    this.picker = /** @type {HTMLSelectElement} */ (byId("rig"));
    this.picker.addEventListener("change", () => this.open(this.picker.value));
    // The cookie carries the token from here on, so it need not show on a shared screen.
    address.searchParams.delete("token");
    window.history.replaceState(null, "", address);
  }

  /** @param {string} rig */
  open(rig) {
    const address = new URL(window.location.href);
    address.searchParams.set("rig", rig);
    window.history.replaceState(null, "", address);
    this.asked = rig;
    this.receive(this.overview);
  }

  /** @param {Overview | null} overview */
  receive(overview) {
    this.overview = overview;
    document.body.classList.toggle("lost", !overview || !overview.connected);
    if (overview) {
      const { rigs } = overview;
      /** @param {string | null | undefined} name */
      const named = (name) => rigs.find(({ rig }) => rig === name);
      this.rig = named(this.asked) || named(this.rig && this.rig.rig) || rigs.find(({ status }) => status && status.open) || rigs[0];
      this.listRigs(rigs.map(({ rig }) => rig));
      this.statusLine.show(this.rig);
      setText(byId("version"), `spikelink ${overview.version}`);
      document.querySelectorAll(".broker").forEach((place) => setText(place, overview.broker));
      if (overview.connected && overview.indexed) this.sync();
    } else {
      this.checkToken();
    }
    this.showCondition();
  }

  /** @param {string[]} names */
  listRigs(names) {
    const { picker } = this;
    if (names.length !== picker.length || names.some((name, i) => picker.options[i].value !== name)) {
      picker.replaceChildren(...names.map((name) => new Option(name, name)));
    }
    byId("rig-label").hidden = !this.rig;
    if (this.rig && picker.value !== this.rig.rig) picker.value = this.rig.rig;
  }

  /** @param {string} failure */
  fail(failure) {
    this.failure = failure;
    this.showCondition();
  }

  showCondition() {
    const status = this.rig && this.rig.status;
    let [state, alert] = [!status ? "Connected" : status.open ? "Live" : "Ended", this.failure];
    if (!this.overview && this.lockedOut) [state, alert] = ["Disconnected", "The token is no longer accepted. Open the address that the worker logged when it started."];
    else if (!this.overview) [state, alert] = ["Disconnected", "The connection to spikelink is lost, so what you see may be out of date. Retrying…"];
    else if (!this.overview.connected) [state, alert] = ["No broker", "The worker has lost its connection to NATS, so what you see may be out of date. Retrying…"];
    else if (!this.overview.indexed) state = "Reading stored updates";
    else if (status && status.problem) [state, alert] = ["Held up", status.problem];
    else if (this.timeline.held) state = "History";
    setText(byId("state"), state);
    byId("state").dataset.state = state;
    setText(byId("alert"), alert);
  }

  /**
   * Brings the timeline up to a rig's latest update.
   * @param {string} rig
   * @param {number} latest
   */
  async listUpdates(rig, latest) {
    const { timeline, listed } = this;
    // Ids fall only when the stream was made again.
    if (rig !== listed.rig || latest < listed.latest) timeline.show([]);
    this.listed = { rig, latest };
    if (latest <= timeline.newest()) return;
    /** @type {{oldest: number, ids: number[]}} */
    const { oldest, ids } = await get(rig, "updates", { after: timeline.newest() });
    timeline.show(timeline.ids.filter((id) => id >= oldest).concat(ids));
  }

  async load() {
    const { rig, timeline, shown } = this;
    await this.listUpdates(rig ? rig.rig : "", rig ? rig.latest : 0);
    const id = timeline.wanted();
    if (!rig || !id) {
      this.showEmpty();
      return;
    }
    await this.plate.follow(rig.rig, this.overview ? this.overview.rigs : []);
    const wanted = { rig: rig.rig, id, past: id !== timeline.newest(), evidence: !!rig.status && rig.status.evidence };
    if (JSON.stringify(wanted) === JSON.stringify(shown)) return;
    /** @type {[Update, {changes: Change[], changed?: Change[]}, Marks, {recording: string, units: Unit[]} | null]} */
    const [update, { changes, changed = [] }, marks, latest] = await Promise.all([
      get(rig.rig, `updates/${id}`),
      get(rig.rig, "changes", { update: id }),
      get(rig.rig, "marks", { update: id }),
      wanted.evidence ? get(rig.rig, "units").catch(() => null) : null,
    ]);
    this.shown = wanted;
    byId("empty").hidden = true;
    setText(byId("recording"), update.recording);
    document.title = `${rig.rig} · spikelink`;
    this.workspace.show(update, latest && latest.recording === update.recording ? latest.units : [], wanted.past);
    timeline.describe(update, marks);
    showChanges(changed.concat(changes).sort((a, b) => b.id - a.id), (choice) => this.workspace.choose(choice));
  }

  showEmpty() {
    const status = this.rig && this.rig.status;
    this.shown = { rig: "", id: 0, past: false, evidence: false };
    this.workspace.hide();
    byId("empty").hidden = false;
    setText(byId("recording"), status ? status.recording : "");
    setText(byId("waiting"), status && status.spikes ? "Waiting for the first update" : "Waiting for the first spike");
    setText(byId("progress"), status && status.spikes
      ? `${counted(status.spikes, "spike")} read so far. An update comes with every ${duration(status.every_s)} of recording.`
      : "Publish spikes to the subject spikes.<rig>, and the rig appears here.");
  }

  /**
   * Asks about the latest window, which says nothing of an earlier recording's units.
   * @param {string} path
   * @param {Record<string, string>} query
   */
  async fromWindow(path, query) {
    if (!this.shown.evidence) throw new Error("No worker holds this rig's spikes.");
    const found = await get(this.shown.rig, path, query);
    const { update } = this.workspace;
    if (update && found.recording !== update.recording) throw new Error("This recording's spikes are no longer held.");
    return found;
  }
}

/**
 * A lost connection is shown by other means, but a fault in a script must reach the console.
 * @param {Error} error
 */
function rethrowBug(error) {
  if (error.constructor !== Error) throw error;
  return "";
}

startTheme();
const page = new LivePage();
follow((overview) => page.receive(overview));

// The shapes that the scripts' JSDoc comments refer to. docs/web.md describes the API's.

interface Link { source: string; target: string }

interface Edge extends Link {
  score: number; chi2: number; p: number; n: number; sign: number; delay_ms: number; strength: number;
  strength_low?: number; strength_high?: number; p_score?: number; distance_um?: number;
}

/** Two units that look like one cell. */
interface Suspect extends Link { reason: string; spikes: number; share: number }

interface Dropped { late: number; duplicate: number; invalid: number }

interface Update {
  rig: string; recording: string; seq: number; final: boolean; idle?: boolean; input_lost?: boolean;
  start_s: number; end_s: number; method: string; threshold: number;
  units: number; spikes: number; dropped: Dropped; omitted: number; warnings?: string[];
  edges: Edge[]; suspects?: Suspect[];
  /** In a report, the label of the epochs that were joined end to end for it. */
  epoch?: string;
}

/** An edge that appeared or vanished, or else one whose strength went from before to after. */
interface Change extends Link { id: number; end_s: number; appeared?: boolean; strength_before?: number; strength_after?: number; at_s?: number }

/** A recording's span, the times of its events, and its epochs. */
interface Marks { start_s: number; end_s: number; events: number[]; epochs: { start_s: number; end_s: number; label: string }[] }

interface Well { name: string; units: number; spikes: number; threshold: number; rate_hz: number; excitatory: number; inhibitory: number }

interface RigStatus {
  recording: string; open: boolean; units: number; recorded_s: number; window_s: number; every_s: number;
  spikes: number; dropped: Dropped; lag_messages: number; lag_s: number;
  checkpoint_age_s: number | null; checkpoint_failures: number; problem?: string; evidence: boolean;
}

interface Rig { rig: string; latest: number; status: RigStatus | null }

interface Overview { version: string; broker: string; connected: boolean; indexed: boolean; rigs: Rig[] }

interface Histogram { edges_ms: number[]; counts: number[]; expected?: number[] }

interface Stretch { start_s: number; end_s: number; strength: number; strength_low: number; strength_high: number }

interface Unit {
  label: string; spikes: number;
  x_um?: number; y_um?: number; probe?: string; shank?: string; area?: string; quality?: string; well?: string;
}

interface PlacedUnit extends Unit { y_um: number }

interface UnitEvidence extends Unit {
  end_s: number; rate_hz: number; rp_ms: number; lambda_hz: number; intervals: Histogram;
}

/** The fine correlogram. Its bins are symmetric about zero lag. */
interface Fit { fine: Histogram; widths_ms: number[]; causal?: number[] }

interface PairEvidence extends Fit {
  end_s: number; delays: Histogram; lags: Histogram; strengths?: Stretch[];
  stretch_ms: [number, number]; flanks_ms: [number, number]; baseline: number;
}

interface ScorePoint { end_s: number; threshold: number; score: number | null }

/** Where evidence comes from: the API, or the data in a report. A failure's message is shown. */
interface EvidenceSource {
  pair(link: Link): Promise<PairEvidence>;
  unit(label: string): Promise<UnitEvidence>;
  scores(link: Link): Promise<ScorePoint[]>;
}

interface ReportResult {
  epoch: string; methods: string; updates: Update[];
  /** A list for each update. */
  wells: Well[][];
  units: UnitEvidence[];
  /** The evidence for the last update's best edges and suspects. */
  pairs: (Link & PairEvidence)[];
}

/** What every report says of its origin. */
interface Origin { title: string; version: string; settings: [string, string][]; inputs: { name: string; sha256: string }[] }

interface ReportData extends Origin { marks: Marks; results: ReportResult[] }

interface ComparedSide extends Stretch { label: string; source_spikes: number; fit?: Fit }

interface Comparison extends Link { sides: ComparedSide[]; difference: number; low: number; high: number; p: number; changed: boolean }

interface ComparisonData extends Origin { methods: string; warnings: string[]; rows: Comparison[] }

type Choice = { unit: string; link?: undefined } | { unit?: undefined; link: Link };

/** What the pointer is on. */
type Target = Choice | { well: string; tip: string };

/** What a picture shows. */
interface Scene {
  /** In label order. */
  units: string[];
  rank: Map<string, number>;
  /** The most letters of a label that pictures show. */
  letters: number;
  /** Those that pass the filter, best first. */
  edges: Edge[];
  suspects: Suspect[];
  choice: Choice | null;
  update: Update | null;
  /** The units of the latest window. */
  info: Map<string, Unit>;
  wells: Well[];
}

interface Point { x: number; y: number }

interface Rectangle extends Point { width: number; height: number }

/** The part of the screen, by centre and half sizes, that shows the square from -1 to 1. */
interface Box extends Point { rx: number; ry: number }

interface Palette {
  card: string; ink: string; muted: string; line: string; wash: string; bar: string;
  excite: string; inhibit: string; scale: string; font: string;
}

/** The part of a canvas that pictures may use, which SvgPen has too. */
interface Pen extends Pick<CanvasRenderingContext2D,
  "fillStyle" | "strokeStyle" | "lineWidth" | "lineJoin" | "lineCap" | "globalAlpha" | "font" | "textAlign" | "setLineDash" |
  "save" | "restore" | "translate" | "rotate" | "beginPath" | "moveTo" | "lineTo" | "quadraticCurveTo" | "arc" | "rect" |
  "fillRect" | "measureText" | "fillText" | "strokeText"> {
  fill(): void; stroke(): void; clip(): void;
}

type Painter = (context: Pen, width: number, height: number, palette: Palette) => void;

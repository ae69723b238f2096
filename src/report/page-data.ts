import type { Value } from '../snapshot/snapshot';

/** What the page is given, as JSON. Users' text is only ever a value in it, never a key. */
export interface PageData {
  title: string;
  /** Full keys whose values differ between the runs, most useful first. */
  columns: string[];
  /** Those of the columns that someone chose. They name the runs, and the reader can group by them. */
  settings: string[];
  /** The settings that the page opens grouped by. */
  groupBy: string[];
  /** What all runs have in common. */
  shared: [key: string, value: Value][];
  runs: PageRun[];
  /** Where curves come from, the most useful first. */
  sources: string[];
  /** `data:` URLs, each distinct image once. */
  images: string[];
  /** What was left out, and why. */
  notes: string[];
}

export interface PageRun {
  id: string;
  label: string;
  time: string;
  message: string;
  tags: string[];
  exitCode?: number;
  /** Why it counts in no group, such as `failed run`. */
  uncounted?: string;
  /** One for each column; null where the run has none. */
  values: Value[];
  curves: Curve[];
  figures: { path: string; image: number }[];
}

export interface Curve {
  /** A file's path from the run folder, or `TensorBoard`, `MLflow` or `console`. */
  source: string;
  xName: string;
  yName: string;
  /** Finite, and ascending in x. */
  x: number[];
  y: number[];
}

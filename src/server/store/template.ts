// What a container knows of the template that it follows. The engine makes these from an app's deployment.
import type { Declarations, TemplateDeclaration } from "../../core/definition/declarations.ts";
import type { Migrator } from "../../core/definition/migrations/migrator.ts";
import type { TidemarkError } from "../../core/errors.ts";
import type { Conflict } from "../../core/model.ts";
import type { StoredRecord } from "./stored-record.ts";

/** One for each template of each deployment, shared by its containers. */
export interface Template {
  readonly name: string;
  readonly declaration: TemplateDeclaration;
  /** The whole app's. */
  readonly declarations: Declarations;
  readonly generation: number;
  readonly migrator: Migrator;
  /** Changes whenever the collection's stored records may need rewriting. Empty if they never have. */
  shapeOf(collection: string): string;
  /** Whether a user may write to the collection. */
  declares(collection: string): boolean;
  /**
   * The record at the deployed version, with its defaults; the same object if it needs nothing. One that a migration
   * fails on is returned as it is stored, with `migrationFailure` set.
   */
  upgrade(record: StoredRecord, unstampedVersion: number): StoredRecord;
  /** Null is the deployed version. */
  viewAt(appVersion: number | null): AppView;
}

/** A template's data as one version of the app sees it. */
export interface AppView {
  readonly version: number;
  /** Set if that version cannot be served. */
  readonly refusal: TidemarkError | undefined;
  /** Equal for views in which every record reads the same. When it changes, cursors expire. */
  readonly digest: string;
  /** False if records read as they do at the deployed version. */
  readonly translates: boolean;
  show(record: StoredRecord): StoredRecord;
  /** `from` is the version whose field names the conflicts have. */
  conflicts(collection: string, conflicts: Conflict[], from: number): Conflict[];
}

/** Rows that are derived from records, such as an index, by name. A value changes when they must be made anew. */
export type DerivedParts = Readonly<Record<string, string>>;

/** How far a container has followed its app's deploys. */
export interface Progress {
  generation: number;
  template: string | null;
  /** The app version of the records that were stored before it had a template. */
  unstampedVersion: number;
  /** The parts that are complete. */
  built: DerivedParts;
  walk?: Walk | undefined;
}

/** One pass over a container's records, in the order of their positions, that fills parts. */
export interface Walk {
  parts: DerivedParts;
  /** Parts whose old rows must go first. */
  uncleared: readonly string[];
  /** Records up to this position are done. One that is written moves past it, and so is met again. */
  at: number;
}

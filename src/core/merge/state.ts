import type { ConflictStrategy, JsonObject, MergeRule } from "../model.ts";
import type { Provenance } from "./provenance.ts";

export interface RecordState {
  /** A tombstone keeps its last fields. */
  readonly data: JsonObject;
  readonly _version: number;
  readonly _deleted: boolean;
  readonly provenance: Provenance | null;
}

export interface MergeContext {
  strategy: ConflictStrategy;
  rules: ReadonlyMap<string, MergeRule>;
  deviceId: string | null;
  /** The position that the record takes if it changes. */
  position: number;
}

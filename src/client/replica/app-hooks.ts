import type { ConflictStrategy, JsonObject } from "../../core/model.ts";
import type { Description, Entry, Meta } from "./entries.ts";

/** How a container's collections merge and relate. */
export interface Rules {
  syncSettings: { conflictStrategy: ConflictStrategy };
  collections: (Description["collections"][number] & { withDefaults?: (data: JsonObject) => JsonObject })[];
}

/** A state that can be written out as entries. */
export interface StoredState {
  readonly meta: Meta;
  snapshot(): Entry[];
}

/** Where an app's definition takes part in a container. Its code comes with the definition: see client/app. */
export interface AppHooks {
  readonly version: number;
  /** Undefined if the container follows no template, or has yet to be upgraded. */
  rulesOf(meta: Meta): Rules | undefined;
  /** Throws if the server would refuse any such write. */
  checkWrite(collection: string, isByMutator: boolean): void;
  beforeEntry(entry: Entry): void;
  /** Runs the queued calls whose data has changed. Undefined if there are none. It never rejects. */
  replay(): Promise<void> | undefined;
  /** The entries that give the state at this version. Undefined if it is there already. */
  upgrade(state: StoredState): Entry[] | undefined;
  /** The server has just described the container. */
  described(signal: AbortSignal): Promise<void>;
}

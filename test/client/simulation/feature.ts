import type { Process } from "./process.ts";
import type { World } from "./world.ts";

/**
 * One thing that can happen in a world, with what must hold afterwards. To add one, write a file in features/ and list
 * it in features/index.ts. It is made anew for each world, and takes all its choices from `world.random`.
 */
export type Feature = (world: World) => FeatureInWorld;

export interface FeatureInWorld {
  /** The collections that it writes. Every device's copy of them is compared with its user's direct queries. */
  collections?: string[];
  /** Prepares the container, before any device has a copy. */
  setUp?(): Promise<unknown>;
  /** More options for `connect`, asked for each time that a process starts. */
  clientOptions?(process: Process): object;
  /** Watches a process that has just started. What an observer throws fails the world. */
  watch?(process: Process): void;
  actions?: Action[];
  /** Whether it means a device to go without the server's version of this record for now. */
  holdsBack?(key: { collection: string; id: string }): boolean;
  /** Lets go of all that it holds back. Resolves to whether there was anything. */
  release?(): Promise<boolean>;
  /** Whether it expects the client to give this error to `onError`. */
  expects?(error: any): boolean;
  /** Runs once every device has synced. It changes nothing, since it may be asked again. */
  check?(): Promise<void>;
}

export interface Action {
  name: string;
  /** How often it is picked, against the other actions. */
  weight: number;
  /** A string that it resolves to goes into the trace. */
  run(process: Process): unknown;
}

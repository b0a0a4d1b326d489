import type { Containers } from "../../engine/containers/containers.ts";
import type { Jobs } from "../../jobs.ts";
import type { Settings } from "../../settings/index.ts";
import type { Store } from "../../store/store.ts";
import { purgeHistory } from "./expiry.ts";
import { HistoryReader } from "./reading.ts";

export interface History {
  reader: HistoryReader;
  /** One turn of the removal of expired versions. */
  purge(signal?: AbortSignal): Promise<void>;
}

interface HistoryDeps {
  settings: Settings;
  store: Store;
  jobs: Jobs;
  containers: Containers;
}

export function createHistory({ settings, store, jobs, containers }: HistoryDeps): History {
  const purge = (signal?: AbortSignal) => purgeHistory({ store, containers }, signal);
  jobs.every("history", settings.purgeIntervalSeconds, purge);
  return { reader: new HistoryReader({ store, settings }), purge };
}

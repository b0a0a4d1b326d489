import type { Feature, Foundation } from "../../feature.ts";
import { purgeHistory } from "./expiry.ts";
import { HistoryReader } from "./reading.ts";
import { recording } from "./recording.ts";

export interface History extends Feature {
  reader: HistoryReader;
}

export async function createHistory(foundation: Foundation): Promise<History> {
  foundation.jobs.every("history", foundation.settings.purgeIntervalSeconds, (signal) =>
    purgeHistory(foundation, signal),
  );
  return { extension: recording, reader: new HistoryReader(foundation) };
}

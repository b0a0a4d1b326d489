import { catchUp } from "./catch-up.mjs";
import { fanOut } from "./fan-out.mjs";
import { firstSync } from "./first-sync.mjs";
import { ingest } from "./ingest.mjs";
import { latency } from "./latency.mjs";
import { neighbour } from "./neighbour.mjs";
import { scale } from "./scale.mjs";
import { sized } from "./setup.mjs";
import { write } from "./write.mjs";

/** Each is `{ units, timeoutSeconds, tidemarkOnly?, run(connect) }`; `run` resolves to one number per unit. */
export const workloads = {
  write,
  ingest,
  "first-sync:10k": firstSync(sized(10_000)),
  "first-sync:100k": firstSync(sized(100_000)),
  "catch-up:10k": catchUp(sized(10_000)),
  "catch-up:100k": catchUp(sized(100_000)),
  latency,
  "fan-out": fanOut,
  "scale:100k": scale(sized(100_000)),
  "scale:1m": scale(sized(1_000_000)),
  neighbour,
};

import { LRUCache } from "lru-cache";

export const STEP_MS = 2000;
const STEPS = 90;
/** About 4 kB each. */
const MOST_CONTAINERS = 1000;

/** Oldest first, one value for each finished step. Null where nothing was measured. */
export interface Activity {
  stepSeconds: number;
  writesPerSecond: number[];
  latencyMs: (number | null)[];
  connections: (number | null)[];
}

interface Bucket {
  step: number;
  writes: number;
  commits: number;
  latencyMs: number;
  connections: number | null;
}

/** The last few minutes, in a ring of buckets. */
export class Series {
  readonly #ring: Bucket[] = [];

  #bucket(now: number): Bucket {
    const step = Math.floor(now / STEP_MS);
    const at = step % (STEPS + 1);
    const found = this.#ring[at];
    if (found?.step === step) return found;
    const bucket = { step, writes: 0, commits: 0, latencyMs: 0, connections: null };
    this.#ring[at] = bucket;
    return bucket;
  }

  addCommit(now: number, writes: number, latencyMs: number): void {
    const bucket = this.#bucket(now);
    bucket.writes += writes;
    bucket.commits += 1;
    bucket.latencyMs += latencyMs;
  }

  setConnections(now: number, connections: number): void {
    this.#bucket(now).connections = connections;
  }

  read(now: number): Activity {
    const first = Math.floor(now / STEP_MS) - STEPS;
    const buckets = Array.from({ length: STEPS }, (_, offset) => {
      const bucket = this.#ring[(first + offset) % (STEPS + 1)];
      return bucket?.step === first + offset ? bucket : undefined;
    });
    return {
      stepSeconds: STEP_MS / 1000,
      writesPerSecond: buckets.map((bucket) => ((bucket?.writes ?? 0) * 1000) / STEP_MS),
      latencyMs: buckets.map((bucket) => (bucket?.commits ? bucket.latencyMs / bucket.commits : null)),
      connections: buckets.map((bucket) => bucket?.connections ?? null),
    };
  }
}

/** A series for each container that was lately written to or looked at. */
export class ContainerSeries {
  readonly #series = new LRUCache<string, Series>({
    max: MOST_CONTAINERS,
    ttl: STEPS * STEP_MS,
    updateAgeOnGet: true,
    ttlResolution: 1000,
  });

  of(container: string): Series {
    let series = this.#series.get(container);
    if (!series) {
      series = new Series();
      this.#series.set(container, series);
    }
    return series;
  }

  sampleConnections(now: number, countOf: (container: string) => number): void {
    this.#series.purgeStale();
    for (const [container, series] of this.#series.entries()) series.setConnections(now, countOf(container));
  }
}

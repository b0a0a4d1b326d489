import type { Registry } from "prom-client";
import { ERROR_CODES } from "../../../core/errors.ts";
import type { Commits } from "../../engine/commit/commits.ts";
import type { Decision, SyncEvents } from "../../engine/events.ts";
import type { Page } from "../../engine/pull/pages.ts";
import type { Bus } from "../../store/bus.ts";
import type { ConnectionCounts } from "./connection-counts.ts";
import { Histogram } from "./histogram.ts";

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];
const SIZES = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048];

type Metric = readonly [name: string, type: string, help: string, samples: number | [string, number][]];

/** Shared by the servers of one process, because prom-client's collectors cannot be stopped once started. */
let processMetrics: Promise<Registry> | undefined;

async function watchProcess(): Promise<Registry> {
  const { collectDefaultMetrics, Registry } = await import("prom-client");
  const register = new Registry();
  collectDefaultMetrics({ register });
  return register;
}

interface MetricsDeps {
  bus: Bus;
  events: SyncEvents;
  commits: Pick<Commits, "queueDepth">;
  connections: ConnectionCounts;
}

/** What this server has done since it started. No label holds a user's text, so their number is fixed. */
export class Metrics {
  readonly #commitSeconds = new Histogram(SECONDS);
  readonly #transactionSeconds = new Histogram(SECONDS);
  readonly #batchSize = new Histogram(SIZES);
  readonly #lagSeconds = new Histogram(SECONDS);
  readonly #rejections = new Map(ERROR_CODES.map((code) => [code, 0]));
  #commits = 0;
  #changes = 0;
  #conflicts = 0;

  constructor(private readonly deps: MetricsDeps) {
    const { events } = deps;
    events.on("decided", (decision) => this.#decided(decision));
    events.on("batch", ({ size, durationMs }) => {
      this.#batchSize.observe(size);
      this.#transactionSeconds.observe(durationMs / 1000);
    });
  }

  /** In Prometheus's text format. */
  async render(): Promise<string> {
    const { commits, bus, connections } = this.deps;
    const { sockets, streams, subscriptions, requests } = connections;
    const rejections = [...this.#rejections].map(([code, count]): [string, number] => [`{code="${code}"}`, count]);
    const metrics: Metric[] = [
      [
        "commit_latency_seconds",
        "histogram",
        "From entering the queue to being on disk.",
        this.#commitSeconds.samples(),
      ],
      ["transaction_seconds", "histogram", "The length of each write transaction.", this.#transactionSeconds.samples()],
      ["commit_batch_size", "histogram", "The requests that shared one transaction.", this.#batchSize.samples()],
      ["commit_queue_depth", "gauge", "Writes that are waiting or running.", commits.queueDepth],
      [
        "sync_lag_seconds",
        "histogram",
        "From a commit to its page leaving for a subscriber.",
        this.#lagSeconds.samples(),
      ],
      ["commits_total", "counter", "Commits that were applied.", this.#commits],
      ["changes_total", "counter", "Changes in the commits that were applied.", this.#changes],
      ["conflicts_total", "counter", "Fields that two writers had both changed.", this.#conflicts],
      ["rejections_total", "counter", "Commits that were rejected, by error code.", rejections],
      ["sockets", "gauge", "Open WebSockets.", sockets],
      ["event_streams", "gauge", "Open server-sent event streams.", streams],
      ["subscriptions", "gauge", "Running subscriptions.", subscriptions],
      ["requests_in_progress", "gauge", "GraphQL requests over HTTP not yet answered, long polls included.", requests],
    ];
    if ("listening" in bus) {
      metrics.push([
        "listening",
        "gauge",
        "1 while other servers' writes are heard at once, 0 while polling.",
        Number(bus.listening),
      ]);
    }
    processMetrics ??= watchProcess();
    return `${metrics.map(renderMetric).join("")}${await (await processMetrics).metrics()}`;
  }

  #decided({ rejection, results, latencyMs }: Decision): void {
    this.#commitSeconds.observe(latencyMs / 1000);
    if (rejection) this.#rejections.set(rejection.code, (this.#rejections.get(rejection.code) ?? 0) + 1);
    else this.#commits++;
    this.#changes += results.length;
    for (const { conflicts } of results) this.#conflicts += conflicts.length;
  }

  /** Told of each event on its way to a subscriber. Only pages count. */
  noteSent(page: Partial<Page> | null, subscribedAt: number): void {
    const changedAt = page?.isEmpty === false ? page.container?.lastChangedAt : undefined;
    // What was written before the subscription began is catching up, not lag.
    if (changedAt !== undefined && changedAt >= subscribedAt)
      this.#lagSeconds.observe(Math.max(Date.now() - changedAt, 0) / 1000);
  }
}

function renderMetric([name, type, help, samples]: Metric): string {
  const lines = (typeof samples === "number" ? [["", samples]] : samples).map(
    ([suffix, value]) => `tidemark_${name}${suffix} ${value}\n`,
  );
  return `# HELP tidemark_${name} ${help}\n# TYPE tidemark_${name} ${type}\n${lines.join("")}`;
}

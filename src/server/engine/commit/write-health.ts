import type { Logger } from "../../logger.ts";

/** A healthy transaction takes milliseconds. */
const STALLED_MS = 5000;
/** An outage fails every write, and one line for each would bury the rest of the log. */
const LOG_EVERY_MS = 10_000;

/** Whether the commit queue's transactions get through, for the log and for `/ready`. */
export class WriteHealth {
  /** Transactions that have been open for too long. */
  stalled = 0;
  /** The database failed the last transaction, and has stored nothing since. */
  failing = false;
  #loggedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly logger: Logger,
    private readonly lanes: number,
    private readonly timeoutMs: number,
  ) {}

  /** No lane is left for the next write. */
  get blocked(): boolean {
    return this.stalled >= this.lanes;
  }

  /** Returns what to call when the transaction has ended. */
  watch(containers: readonly string[]): () => void {
    const started = performance.now();
    let isStalled = false;
    const timer = setTimeout(
      () => {
        isStalled = true;
        this.stalled++;
        this.logger.warn({ containers }, "A write transaction is stalled; its containers' writes wait for it");
      },
      Math.min(STALLED_MS, this.timeoutMs / 2),
    );
    return () => {
      clearTimeout(timer);
      if (!isStalled) return;
      this.stalled--;
      this.logger.info(
        { containers, durationMs: Math.round(performance.now() - started) },
        "A stalled write has ended",
      );
    };
  }

  failed(err: unknown, containers: readonly string[]): void {
    this.failing = true;
    if (performance.now() - this.#loggedAt < LOG_EVERY_MS) return;
    this.#loggedAt = performance.now();
    this.logger.warn({ err, containers }, "The database failed a write transaction");
  }

  stored(): void {
    this.failing = false;
  }
}

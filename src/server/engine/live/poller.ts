import type { Parts } from "../parts.ts";

/** Looks for other servers' changes at each interval, and sooner when hurried. One look runs at a time. */
export class Poller {
  readonly #timer: NodeJS.Timeout | undefined;
  #looking: Promise<void> | undefined;
  #wanted = false;
  #due = false;
  #closed = false;

  /** `look` learns whether the interval is due, or a wake-up asked. */
  constructor(
    private readonly parts: Pick<Parts, "bus" | "logger" | "settings">,
    private readonly look: (due: boolean) => Promise<void>,
  ) {
    if (!parts.bus.shared) return;
    this.#timer = setInterval(() => {
      this.#due = true;
      this.hurry();
    }, parts.settings.pollIntervalMs).unref();
  }

  hurry(): void {
    this.#wanted = true;
    this.#looking ??= this.#run();
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#timer);
    await this.#looking;
  }

  async #run(): Promise<void> {
    // Lets `hurry` store this promise before it can end.
    await undefined;
    while (this.#wanted && !this.#closed) {
      const due = this.#due;
      this.#wanted = this.#due = false;
      await this.look(due).catch((err: unknown) => this.parts.logger.warn({ err }, "could not poll for changes"));
    }
    this.#looking = undefined;
  }
}

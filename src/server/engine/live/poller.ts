import type { Logger } from "../../logger.ts";
import type { Settings } from "../../settings/index.ts";
import type { Bus } from "../../store/bus.ts";

export interface PollerDeps {
  settings: Pick<Settings, "pollIntervalMs">;
  logger: Logger;
  bus: Bus;
}

/** Looks for other servers' changes at each interval, and sooner when hurried. One look runs at a time. */
export class Poller {
  readonly #timer: NodeJS.Timeout | undefined;
  #looking: Promise<void> | undefined;
  #wanted = false;
  #due = false;
  #closed = false;

  /** `look` learns whether the interval is due, or a wake-up asked. */
  constructor(
    private readonly deps: PollerDeps,
    private readonly look: (due: boolean) => Promise<void>,
  ) {
    if (!deps.bus.shared) return;
    this.#timer = setInterval(() => {
      this.#due = true;
      this.hurry();
    }, deps.settings.pollIntervalMs).unref();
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
      await this.look(due).catch((err: unknown) => this.deps.logger.warn({ err }, "could not poll for changes"));
    }
    this.#looking = undefined;
  }
}

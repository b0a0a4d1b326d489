import { TidemarkError } from "../../../core/errors.ts";
import { formatBytes, limitExceeded } from "../../../core/limits.ts";
import type { Memory } from "./memory.ts";
import type { Payer } from "./payer.ts";
import type { Pool } from "./pool.ts";
import type { Turns } from "./turns.ts";

/** Gives back what was taken. Calling it again does nothing. */
export type Release = () => void;

export const CALLER_LEFT = new TidemarkError("UNAVAILABLE", "The caller has left.");

/** What all the work of one server shares. */
export interface Resources {
  readonly turns: Turns;
  readonly memory: Memory;
  /** What subscriptions keep while they are idle. Waiting would not free it. */
  readonly standing: Pool;
}

/**
 * One request, subscription or job, and all that is charged to it. Charge first, then do the work. Whatever is still
 * held when it ends is given back.
 */
export class Work {
  #held = 0;
  #kept = 0;
  #hasEnded = false;
  #onEnd: Set<() => void> | undefined;

  constructor(
    readonly payer: Payer,
    private readonly resources: Resources,
  ) {}

  get hasEnded(): boolean {
    return this.#hasEnded;
  }

  get heldBytes(): number {
    return this.#held;
  }

  /** Await it before each step of long work. It lets other callers run, and throws once this one has gone. */
  pace(): Promise<void> | undefined {
    this.assertWanted();
    const { turns } = this.resources;
    return turns.isFree() ? undefined : turns.wait(this.payer).then(() => this.assertWanted());
  }

  assertWanted(): void {
    if (this.#hasEnded) throw CALLER_LEFT;
  }

  /** Takes memory now. LIMIT_EXCEEDED if this work could never have so much; RATE_LIMITED if other work has it. */
  hold(bytes: number): Release {
    const { memory } = this.resources;
    this.assertWanted();
    this.#assertPossible(bytes);
    if (!memory.allows(this.payer, bytes)) throw memoryInUse(memory);
    return this.note(bytes);
  }

  /** Counts memory that can no longer be refused, such as the answer to a write. It delays the caller's next work. */
  note(bytes: number): Release {
    if (this.#hasEnded) return nothing;
    this.#addHeld(bytes);
    let left = bytes;
    return () => {
      if (!this.#hasEnded) this.#addHeld(-left);
      left = 0;
    };
  }

  /** Whether `reserve` would go ahead at once. */
  hasRoom(bytes = 0): boolean {
    return this.resources.memory.admits(this.payer, bytes);
  }

  /** Takes memory, waiting until the caller has room. Hold nothing large meanwhile, or the wait may be for oneself. */
  async reserve(bytes: number): Promise<Release> {
    this.assertWanted();
    if (this.hasRoom(bytes)) return this.note(bytes);
    return new Promise((resolve, reject) => {
      const grant = (): void => {
        forget();
        resolve(this.note(bytes));
      };
      const withdraw = this.resources.memory.enqueue({ payer: this.payer, bytes, grant });
      const forget = this.onEnd(() => {
        withdraw();
        reject(CALLER_LEFT);
      });
    });
  }

  /** Takes memory for state that lasts, such as a subscription's or a room's. LIMIT_EXCEEDED if there is no room. */
  keep(bytes: number): Release {
    const { standing } = this.resources;
    this.assertWanted();
    if (!standing.fits(this.payer, bytes)) {
      const most = formatBytes(standing.userLimit);
      throw limitExceeded(standing.name, `There is no room for more subscriptions. One user's may take ${most}.`);
    }
    this.#addKept(bytes);
    let left = bytes;
    return () => {
      if (!this.#hasEnded) this.#addKept(-left);
      left = 0;
    };
  }

  /** Returns the way to stop listening. */
  onEnd(listener: () => void): () => void {
    this.#onEnd ??= new Set();
    if (this.#hasEnded) listener();
    else this.#onEnd.add(listener);
    return () => void this.#onEnd?.delete(listener);
  }

  /** The caller has its answer, or has gone. */
  end(): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    if (this.#held !== 0) this.#addHeld(-this.#held);
    if (this.#kept !== 0) this.#addKept(-this.#kept);
    for (const listener of this.#onEnd ?? []) listener();
    this.#onEnd = undefined;
  }

  #assertPossible(bytes: number): void {
    const { name, userLimit } = this.resources.memory;
    if (this.#held + bytes <= userLimit) return;
    throw limitExceeded(name, `The operation needs more than ${formatBytes(userLimit)} of memory. Ask for less.`);
  }

  #addHeld(bytes: number): void {
    this.#held += bytes;
    this.resources.memory.add(this.payer, bytes);
  }

  #addKept(bytes: number): void {
    this.#kept += bytes;
    this.resources.standing.add(this.payer, bytes);
  }
}

function nothing(): void {}

function memoryInUse({ name }: Pool): TidemarkError {
  // Spread out, so that those who were refused together do not come back together.
  const retryAfterMs = 500 + Math.floor(Math.random() * 500);
  const message = `Other large requests, or answers not yet read, hold the memory that this one needs. (${name})`;
  return new TidemarkError("RATE_LIMITED", message, { limit: name, retryAfterMs });
}

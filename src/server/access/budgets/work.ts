import { TidemarkError } from "../../../core/errors.ts";
import { formatBytes, limitExceeded } from "../../../core/limits.ts";
import type { Lanes } from "./lanes.ts";
import type { Memory } from "./memory.ts";
import { CALLER_LEFT, type Payer } from "./payer.ts";
import type { Pool, Release } from "./pool.ts";
import type { Turns } from "./turns.ts";
import type { WriterTime } from "./writer-time.ts";

export { CALLER_LEFT, type Release };

/** What all the work of one server shares. */
export interface Resources {
  readonly turns: Turns;
  readonly writer: WriterTime;
  /** What has been read for answers, and answers that have yet to be read. */
  readonly memory: Memory;
  /** The most of `memory` that one piece of work may take, when it has the server to itself. */
  readonly mostForOne: number;
  /** Parsed requests, and the state of subscriptions. Waiting would not free it. */
  readonly standing: Pool;
  /** The buffers of uploads and downloads. */
  readonly transfers: Memory;
  readonly reads: Lanes;
  /** Open only to those who have room in `memory`. */
  readonly patientReads: Lanes;
}

/** Work that holds less than this is not refused, so a user who is over budget can still make small requests. */
const SMALL_BYTES = 8 * 1024;
/** State that lasts fills only this part of each share, for the same reason. */
const PART_FOR_KEEPING = 3 / 4;

/**
 * One request, subscription or job, and all that is charged to it. Charge first, then do the work. Whatever is still
 * held when it ends is given back. Where a method takes `shared`, many who hold that one object pay for it once.
 */
export class Work {
  /** Set for a write. It may have been carried out, so no refusal may say that it can be sent again. */
  hasEffects = false;
  /** The last charge that was refused. */
  refusal: TidemarkError | undefined;
  #held = 0;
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

  /** True while somebody else is writing, so that long work should keep its transactions short. */
  get hasRivalWriter(): boolean {
    return this.resources.writer.hasRivalUser(this.payer);
  }

  /** Await it before each step of long work. It lets other callers run, and throws once this one has gone. */
  pace(): Promise<void> | undefined {
    this.assertWanted();
    return this.resources.turns.isFree() ? undefined : this.nextTurn();
  }

  /** As `pace`, but it always lets the step that is running end first. */
  nextTurn(): Promise<void> {
    return this.resources.turns.wait(this.payer).then(() => this.assertWanted());
  }

  /** As `pace`, for the start of an operation. A user's first few in a pass of the event loop wait for nobody. */
  begin(): Promise<void> | undefined {
    const { turns } = this.resources;
    return turns.mayBegin(this.payer) ? undefined : turns.wait(this.payer);
  }

  assertWanted(): void {
    if (this.#hasEnded) throw CALLER_LEFT;
  }

  /** Runs a read of up to a page, in its turn. Charge what it has read before it ends, and start no other inside. */
  read<Result>(task: () => Promise<Result>): Promise<Result> {
    return this.resources.reads.run(this, task);
  }

  /** As `read`, for a subscription: it also waits until the caller has room. `note` what it has read. */
  readWhenRoom<Result>(task: () => Promise<Result>): Promise<Result> {
    return this.resources.patientReads.run(this, task);
  }

  /** Takes memory now. LIMIT_EXCEEDED if this work could never have so much; RATE_LIMITED if other work has it. */
  hold(bytes: number, shared?: object): Release {
    const { memory, mostForOne } = this.resources;
    this.assertWanted();
    const total = this.#held + bytes;
    if (total > mostForOne) this.refuse(tooLarge(memory, mostForOne));
    const isAlone = memory.total === this.#held;
    if (total < SMALL_BYTES || isAlone || memory.fits(this.payer, bytes) || memory.isHeldBy(this.payer, shared)) {
      return this.note(bytes, shared);
    }
    const message = "There is no room for so large an answer. The write may have been carried out.";
    return this.refuse(this.hasEffects ? limitExceeded(memory.name, message) : inUse(memory));
  }

  refuse(refusal: TidemarkError): never {
    this.refusal = refusal;
    throw refusal;
  }

  /** Counts memory that can no longer be refused. It delays the caller's next work. */
  note(bytes: number, shared?: object): Release {
    const giveBack = this.resources.memory.take(this.payer, bytes, shared);
    this.#held += bytes;
    return this.#untilEnd(() => {
      this.#held -= bytes;
      giveBack();
    });
  }

  /** Whether `reserve` would go ahead at once. */
  hasRoom(bytes = 0): boolean {
    return this.resources.memory.admits(this.payer, bytes);
  }

  /** Takes memory, waiting until the caller has room. Hold nothing large meanwhile, or the wait may be for oneself. */
  reserve(bytes: number): Promise<Release> {
    return this.#claim(this.resources.memory, bytes, () => this.note(bytes));
  }

  /** As `reserve`, for the buffers of an upload or a download, which may last for hours. */
  reserveTransfer(bytes: number): Promise<Release> {
    const { transfers } = this.resources;
    return this.#claim(transfers, bytes, () => this.#untilEnd(transfers.take(this.payer, bytes)));
  }

  /** Takes memory for state that lasts, such as a subscription's or a room's. LIMIT_EXCEEDED if there is no room. */
  keep(bytes: number, shared?: object): Release {
    const { standing } = this.resources;
    this.assertWanted();
    if (!standing.fits(this.payer, bytes, PART_FOR_KEEPING) && !standing.isHeldBy(this.payer, shared)) {
      const most = formatBytes(standing.userLimit * PART_FOR_KEEPING);
      throw limitExceeded(standing.name, `There is no room for more subscriptions. One user's may take ${most}.`);
    }
    return this.#untilEnd(standing.take(this.payer, bytes, shared));
  }

  /** Takes memory for the request itself, before it is parsed. It is refused as `hold` is. */
  keepRequest(bytes: number): Release {
    const { standing } = this.resources;
    if (bytes > standing.userLimit) throw tooLarge(standing, standing.userLimit);
    if (!standing.fits(this.payer, bytes)) throw inUse(standing);
    return this.#untilEnd(standing.take(this.payer, bytes));
  }

  /** For one round of work that goes on, such as one event. It ends with this work, or can be ended sooner. */
  part(): Work {
    const part = new Work(this.payer, this.resources);
    part.hasEffects = this.hasEffects;
    part.onEnd(this.onEnd(() => part.end()));
    return part;
  }

  /** Work that does not end with this one, for what several callers have asked for together. */
  detached(payer = this.payer): Work {
    return new Work(payer, this.resources);
  }

  /** Returns the way to stop listening. */
  onEnd(listener: () => void): () => void {
    if (this.#hasEnded) listener();
    else this.#onEnd = (this.#onEnd ?? new Set()).add(listener);
    return () => void this.#onEnd?.delete(listener);
  }

  /** The caller has its answer, or has gone. */
  end(): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    for (const listener of this.#onEnd ?? []) listener();
    this.#onEnd = undefined;
  }

  #untilEnd(giveBack: () => void): Release {
    let isHeld = true;
    const release = (): void => {
      if (isHeld) giveBack();
      isHeld = false;
      this.#onEnd?.delete(release);
    };
    this.onEnd(release);
    return release;
  }

  async #claim(memory: Memory, bytes: number, take: () => Release): Promise<Release> {
    this.assertWanted();
    if (memory.admits(this.payer, bytes)) return take();
    return new Promise((resolve, reject) => {
      const grant = (): void => {
        forget();
        resolve(take());
      };
      const withdraw = memory.enqueue({ payer: this.payer, bytes, grant });
      const forget = this.onEnd(() => {
        withdraw();
        reject(CALLER_LEFT);
      });
    });
  }
}

export function tooLarge({ name }: Pool, most: number): TidemarkError {
  return limitExceeded(
    name,
    `The operation needs more than ${formatBytes(most)} of memory. Split it, or ask for less.`,
  );
}

/** For a caller whose share of a pool is taken just now. */
export function inUse({ name }: Pool): TidemarkError {
  // Spread out, so that those who were refused together do not come back together.
  const retryAfterMs = 500 + Math.floor(Math.random() * 500);
  const message = `Other requests, or answers not yet read, hold the room that this one needs. (${name})`;
  return new TidemarkError("RATE_LIMITED", message, { limit: name, retryAfterMs });
}

import { FairQueue } from "./fair-queue.ts";
import { CALLER_LEFT, type Payer } from "./payer.ts";
import { addTo } from "./pool.ts";

/** What lanes need to know of a `Work`. */
interface Wanted {
  readonly payer: Payer;
  assertWanted(): void;
  onEnd(listener: () => void): () => void;
}

interface Entrant {
  readonly payer: Payer;
  enter(): void;
}

/** How many tasks may run at once: in all, for one app, and for one user. */
export interface LaneCounts {
  readonly total: number;
  readonly perApp: number;
  readonly perUser: number;
}

/** Shares something of which there are few, such as connections. Those who wait take turns, by app and by user. */
export class Lanes {
  #running = 0;
  readonly #ofApp = new Map<string, number>();
  readonly #ofUser = new Map<string, number>();
  readonly #waiting = new FairQueue<Entrant>();

  /** Call `admit` when `mayEnter` may have changed its mind. */
  constructor(
    private readonly counts: LaneCounts,
    private readonly mayEnter: (payer: Payer) => boolean = () => true,
  ) {}

  /** No app takes the last lane, and no user more than half. */
  static sharing(total: number): Lanes {
    return new Lanes({ total, perApp: Math.max(total - 1, 1), perUser: Math.ceil(total / 2) });
  }

  /** A task whose caller goes while it waits is never begun. Do not enter the same lanes again inside. */
  async run<Result>(work: Wanted, task: () => Result | Promise<Result>): Promise<Result> {
    work.assertWanted();
    if (this.#isOpenTo(work.payer)) this.#count(work.payer, 1);
    else await this.#wait(work);
    try {
      return await task();
    } finally {
      this.#count(work.payer, -1);
      this.admit();
    }
  }

  admit(): void {
    while (this.#waiting.size > 0 && this.#running < this.counts.total) {
      const next = this.#waiting.shift(({ payer }) => this.#isOpenTo(payer));
      if (!next) return;
      next.enter();
    }
  }

  #wait(work: Wanted): Promise<void> {
    const { payer } = work;
    return new Promise((resolve, reject) => {
      const enter = (): void => {
        forget();
        this.#count(payer, 1);
        resolve();
      };
      const entrant = { payer, enter };
      this.#waiting.push(payer, entrant);
      const forget = work.onEnd(() => {
        this.#waiting.delete(payer, entrant);
        reject(CALLER_LEFT);
      });
    });
  }

  #isOpenTo(payer: Payer): boolean {
    const { total, perApp, perUser } = this.counts;
    const hasShare = (this.#ofApp.get(payer.app) ?? 0) < perApp && (this.#ofUser.get(payer.user) ?? 0) < perUser;
    return this.#running < total && hasShare && this.mayEnter(payer);
  }

  #count({ app, user }: Payer, change: 1 | -1): void {
    this.#running += change;
    addTo(this.#ofApp, app, change);
    addTo(this.#ofUser, user, change);
  }
}

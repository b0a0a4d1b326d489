import { FairQueue } from "./fair-queue.ts";
import type { Payer } from "./payer.ts";
import { addTo } from "./pool.ts";
import { CALLER_LEFT, type Work } from "./work.ts";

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

  constructor(private readonly counts: LaneCounts) {}

  /** No app takes the last lane, and no user more than half. */
  static sharing(total: number): Lanes {
    return new Lanes({ total, perApp: Math.max(total - 1, 1), perUser: Math.ceil(total / 2) });
  }

  /** A task whose caller goes while it waits is never begun. Do not enter the same lanes again inside. */
  async run<Result>(work: Work, task: () => Result | Promise<Result>): Promise<Result> {
    work.assertWanted();
    if (this.#isOpenTo(work.payer)) this.#count(work.payer, 1);
    else await this.#wait(work);
    try {
      return await task();
    } finally {
      this.#count(work.payer, -1);
      if (this.#waiting.size > 0) this.#waiting.shift(({ payer }) => this.#isOpenTo(payer))?.enter();
    }
  }

  #wait(work: Work): Promise<void> {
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

  #isOpenTo({ app, user }: Payer): boolean {
    const { total, perApp, perUser } = this.counts;
    return this.#running < total && (this.#ofApp.get(app) ?? 0) < perApp && (this.#ofUser.get(user) ?? 0) < perUser;
  }

  #count({ app, user }: Payer, change: 1 | -1): void {
    this.#running += change;
    addTo(this.#ofApp, app, change);
    addTo(this.#ofUser, user, change);
  }
}

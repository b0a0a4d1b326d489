import { TidemarkError } from "../../../core/errors.ts";

/** After this many tries, a commit holds up its container's queue, lest a busy record starve it. */
const PATIENT_TRIES = 3;
const MOST_TRIES = 100;

/** Thrown to take a commit out of its transaction until slow work has settled. */
export class Deferred {
  constructor(
    readonly settled: Promise<void>,
    readonly holdsQueue: boolean,
  ) {}
}

/** The answers of slow work, kept from one try of a commit to the next. */
export class OutsideWork {
  #answers: Map<string, () => unknown> | undefined;
  #kept: Map<string, unknown> | undefined;

  keep<State>(key: string, make: () => State): State {
    this.#kept ??= new Map();
    if (!this.#kept.has(key)) this.#kept.set(key, make());
    return this.#kept.get(key) as State;
  }

  answer<Value>(key: string, start: () => Value | Promise<Value>): Value {
    const known = this.#answers?.get(key);
    if (known) return known() as Value;
    if ((this.#answers?.size ?? 0) >= MOST_TRIES) {
      throw new TidemarkError("UNAVAILABLE", "The records kept changing while the app's code ran. Try again.", {
        retryAfterMs: 1000,
      });
    }
    const started = start();
    if (!(started instanceof Promise)) return started;
    this.#answers ??= new Map();
    const answers = this.#answers;
    const settled = started.then(
      (value) => void answers.set(key, () => value),
      (error: unknown) =>
        void answers.set(key, () => {
          throw error;
        }),
    );
    throw new Deferred(settled, answers.size >= PATIENT_TRIES);
  }
}

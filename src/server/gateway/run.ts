import type { Work } from "../access/budgets/work.ts";
import type { Operation } from "../graphql/operation.ts";
import type { Call } from "./call.ts";
import type { Splice } from "./rendered-pages.ts";

/** Small charges are gathered up to this, since a page has thousands. */
const CHARGE_STEP_BYTES = 32 * 1024;

/** One run of the resolvers: for a query, for a mutation, or for one event. */
export class Run implements Operation {
  readonly splices: Splice[] = [];
  splice: Operation["splice"];
  /** The values that have been completed since it last let other callers run. */
  valuesInStep = 0;
  hasHeavyValues = false;
  /** The record data that was charged last. A record's fields are resolved one after another. */
  lastData: unknown;
  #work: Work | undefined;
  #uncharged = 0;

  constructor(
    private readonly call: Call,
    private readonly isEvent: boolean,
  ) {}

  get signal(): AbortSignal {
    return this.call.signal;
  }

  get work(): Work {
    this.#work ??= this.isEvent ? this.call.round : this.call.work;
    return this.#work;
  }

  get requestBytes(): number {
    return this.call.requestBytes;
  }

  charge(bytes: number): void {
    this.#uncharged += bytes;
    if (this.#uncharged < CHARGE_STEP_BYTES) return;
    this.assertWithinBudget();
    this.work.hold(this.#uncharged);
    this.#uncharged = 0;
  }

  /** Once one charge has been refused, or the caller has gone, the rest of the answer is of no use. */
  assertWithinBudget(): void {
    if (this.#work?.refusal) throw this.#work.refusal;
    this.#work?.assertWanted();
  }
}

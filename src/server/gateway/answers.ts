import type { Writable } from "node:stream";
import type { ExecutionResult } from "graphql";
import { isAsyncIterable } from "graphql-yoga";
import { type Answer, type AnswerWriter, isFailure, OperationFailed } from "./answer.ts";
import type { Call } from "./call.ts";
import { COPY_LIMIT, whenWritable } from "./writable.ts";

export type Results = ExecutionResult | AsyncIterable<ExecutionResult>;

/** Gives its answer up once. A loop's variable lives until the next turn, and would keep a page for each idle peer. */
export class Parcel {
  #answer: Answer | undefined;

  constructor(answer: Answer) {
    this.#answer = answer;
  }

  take(): Answer {
    const answer = this.#answer;
    this.#answer = undefined;
    return answer as Answer;
  }
}

const DONE = { done: true, value: undefined } as const;

/** An operation's answers, no faster than its peer reads. It ends as soon as the call does, and throws if that failed. */
export class Answers implements AsyncIterableIterator<Parcel> {
  #starting: Promise<void> | undefined;
  #results: AsyncIterator<ExecutionResult> | Iterator<ExecutionResult> | undefined;
  #interrupt: (() => void) | undefined;

  constructor(
    results: Results | Promise<Results>,
    private readonly call: Call,
    private readonly writer: AnswerWriter,
    private readonly peer: Writable,
  ) {
    call.onLeave(() => this.#interrupt?.());
    this.#starting = this.#start(results).catch((error: unknown) => call.fail(error));
  }

  next(): Promise<IteratorResult<Parcel>> {
    return new Promise((resolve, reject) => {
      const { call } = this;
      this.#interrupt = () => (call.failure ? reject(call.failure) : resolve(DONE));
      if (call.left) this.#interrupt();
      else this.#pull(resolve).catch((error: unknown) => call.fail(error));
    });
  }

  async return(): Promise<IteratorResult<Parcel>> {
    this.call.leave();
    return DONE;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async #start(pending: Results | Promise<Results>): Promise<void> {
    const results = await pending;
    if (!isAsyncIterable(results)) {
      this.#results = [results].values();
      return;
    }
    const events = results[Symbol.asyncIterator]();
    this.#results = events;
    // The caller is gone or has its error already, so a failure to stop has no one to go to.
    this.call.onLeave(() => void events.return?.().catch(() => {}));
  }

  async #pull(deliver: (step: IteratorResult<Parcel>) => void): Promise<void> {
    const { call } = this;
    if (this.#starting) await this.#starting;
    this.#starting = undefined;
    while (whenWritable(this.peer)) await whenWritable(this.peer);
    if (call.left || !this.#results) return;
    call.endRound();
    const { done, value } = await this.#results.next();
    if (done) call.leave();
    else if (isFailure(value)) call.fail(new OperationFailed(value.errors ?? []));
    else if (!call.left) {
      const written = this.writer.writeEvent(value, call);
      const answer = written instanceof Promise ? await written : written;
      this.#charge(answer);
      deliver({ done: false, value: new Parcel(answer) });
    }
  }

  /** An answer counts until its peer has taken it, unless what was read for it counts for as much already. */
  #charge(answer: Answer): void {
    const { call } = this;
    if (answer.length > COPY_LIMIT && answer.length > 2 * call.work.heldBytes) call.round.hold(answer.length, answer);
  }
}

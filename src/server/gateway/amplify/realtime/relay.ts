import type { RowEvent } from "../../../features/amplify/api/events.ts";

const DONE = { done: true, value: undefined } as const;

/** Feeds a channel's events to one subscription, one at a time, so that a socket's events keep their order. */
export class Relay implements AsyncIterableIterator<RowEvent> {
  #give: ((step: IteratorResult<RowEvent>) => void) | undefined;
  #onAsked: (() => void) | undefined;
  #hasEnded = false;

  /** Resolves once the subscription asks for the next event, by when this one's answer has been sent. */
  async pass(event: RowEvent): Promise<void> {
    await this.#asked();
    const give = this.#give;
    this.#give = undefined;
    give?.({ done: false, value: event });
    await this.#asked();
  }

  next(): Promise<IteratorResult<RowEvent>> {
    if (this.#hasEnded) return Promise.resolve(DONE);
    return new Promise((resolve) => {
      this.#give = resolve;
      this.#onAsked?.();
    });
  }

  async return(): Promise<IteratorResult<RowEvent>> {
    this.#hasEnded = true;
    this.#give?.(DONE);
    this.#onAsked?.();
    return DONE;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #asked(): Promise<void> | undefined {
    return this.#give || this.#hasEnded ? undefined : new Promise((resolve) => (this.#onAsked = resolve));
  }
}

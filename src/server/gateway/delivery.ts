import type { Endpoint, Peer } from "./endpoint.ts";
import type { Answer } from "./executor/answer.ts";
import type { Exchange } from "./executor/exchange.ts";
import type { CreateContext, Params, Prepared } from "./executor/index.ts";

/** Where an operation's results go. It gets any number of `next`, then one `end`, unless it was cancelled. */
export interface Outlet {
  next(answer: Answer): void;
  /** `errors` is given if the operation failed. */
  end(errors?: object[]): void;
  /** A promise while the peer's buffer is full. */
  whenWritable(): Promise<void> | undefined;
}

/** Runs one operation of any kind for a socket or an event stream, no faster than its peer reads. */
export class Delivery {
  #events: AsyncIterator<unknown> | undefined;
  #release: (() => void) | undefined;
  readonly #createContext: CreateContext;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly peer: Peer,
    private readonly exchange: Exchange,
    private readonly outlet: Outlet,
  ) {
    this.#createContext = (operation) => endpoint.createContext(peer.caller, operation);
  }

  get isSubscription(): boolean {
    return this.#release !== undefined;
  }

  /** `admit` may refuse the operation, by throwing, once its kind is known. */
  start(params: Params, admit?: (prepared: Prepared) => void): void {
    try {
      const prepared = this.endpoint.executor.prepare(params);
      admit?.(prepared);
      const delivered = prepared.plan.kind === "subscription" ? this.#stream(prepared) : this.#answer(prepared);
      delivered.then(
        () => this.#end(),
        (error) => this.fail(error),
      );
    } catch (error) {
      this.fail(error);
    }
  }

  /** Ends it at once; no later result is sent. */
  fail(error: unknown): void {
    if (!this.exchange.left) this.#end(this.endpoint.executor.errorsOf(error, this.exchange.requestId));
  }

  /** The caller has left, and is told nothing. */
  cancel(): void {
    if (this.exchange.left) return;
    this.exchange.leave();
    this.#closeEvents();
    if (!this.#release) return;
    this.#release();
    this.endpoint.connections.subscriptions--;
  }

  #end(errors?: object[]): void {
    if (this.exchange.left) return;
    this.cancel();
    this.outlet.end(errors);
  }

  #closeEvents(): void {
    // The caller is gone or has its error already, so a failure to stop has no one to go to.
    this.#events?.return?.().catch(() => {});
  }

  async #answer(prepared: Prepared): Promise<void> {
    const answer = await this.endpoint.executor.run(prepared, this.exchange, this.#createContext);
    if (!this.exchange.left) this.outlet.next(answer);
  }

  async #stream(prepared: Prepared): Promise<void> {
    const { executor, traffic, connections } = this.endpoint;
    this.#release = traffic.openSubscription(this.peer.caller, this.peer.address, (error) => this.fail(error));
    connections.subscriptions++;
    const subscribedAt = Date.now();
    const events = await executor.subscribe(prepared, this.exchange, this.#createContext);
    this.#events = events;
    if (this.exchange.left) return this.#closeEvents();
    // The event stays out of this frame, or every idle subscriber would keep its last page alive.
    const send = (step: IteratorResult<unknown>) => !step.done && this.#send(prepared, step.value, subscribedAt);
    while (!this.exchange.left) {
      const full = this.outlet.whenWritable();
      if (full) await full;
      else if (!(await events.next().then(send))) return;
    }
  }

  #send(prepared: Prepared, event: unknown, subscribedAt: number): boolean | Promise<boolean> {
    if (this.exchange.left) return false;
    this.endpoint.connections.onEvent?.(event, subscribedAt);
    const answer = this.endpoint.executor.runEvent(prepared, this.exchange, this.#createContext, event);
    return answer instanceof Promise ? answer.then((settled) => this.#pass(settled)) : this.#pass(answer);
  }

  #pass(answer: Answer): boolean {
    if (!this.exchange.left) this.outlet.next(answer);
    return true;
  }
}

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Plugin } from "graphql-yoga";
import { limitExceeded } from "../../core/limits.ts";
import type { Budgets } from "../access/budgets/index.ts";
import { CALLER_LEFT, type Work } from "../access/budgets/work.ts";
import type { Settings } from "../settings/index.ts";
import type { Endpoint, Peer } from "./endpoint.ts";

type SharedLimit = "maxQueryTokens" | "maxQueryFields" | "maxQueryCost" | "maxResponseBytes";

/** One HTTP request, with all the operations of its batch, or one operation on a socket. */
export class Call {
  /** Set once the credential has passed. */
  peer: Peer | undefined;
  requestBytes = 0;
  /** True once the request is known to be well formed, so that an error is the operation's own. */
  hasBegun = false;
  isMutation = false;
  isSubscription = false;
  takesStream = false;
  /** True once its results go to a stream that another request has opened. */
  outlivesRequest = false;
  /** Lets a transport choose the events itself, given the subscription's source. It then takes no other operation. */
  relay: ((source: AsyncIterable<unknown>) => AsyncIterable<unknown>) | undefined;
  left = false;
  /** Why the server ended it, if it did. */
  failure: unknown;
  #work: Work | undefined;
  #round: Work | undefined;
  #writesRunning = 0;
  #controller: AbortController | undefined;
  #onLeave: (() => void)[] | undefined;
  readonly #spent = { maxQueryTokens: 0, maxQueryFields: 0, maxQueryCost: 0, maxResponseBytes: 0 };

  constructor(
    readonly endpoint: Endpoint,
    readonly requestId: string,
    private readonly budgets: Budgets,
  ) {}

  /** Only once the credential has passed. */
  get work(): Work {
    const { caller, address } = this.peer as Peer;
    this.#work ??= this.budgets.start(caller, address);
    this.#endWorkIfOver();
    return this.#work;
  }

  /** The work of one event, from when it is resolved until its peer has taken it. */
  get round(): Work {
    this.#round ??= this.work.part();
    return this.#round;
  }

  endRound(): void {
    this.#round?.end();
    this.#round = undefined;
  }

  /** A write is carried out even if its sender does not stay for the answer. */
  finishWrite<Result>(write: Promise<Result>): Promise<Result> {
    this.#writesRunning++;
    return write.finally(() => {
      this.#writesRunning--;
      this.#endWorkIfOver();
    });
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.left) this.#controller.abort(CALLER_LEFT);
    return this.#controller.signal;
  }

  /** Counts against the one budget that the operations of a batch share. */
  spend(limit: SharedLimit, amount: number, settings: Settings): void {
    this.#spent[limit] += amount;
    if (this.#spent[limit] <= settings[limit]) return;
    const refusal = limitExceeded(
      limit,
      `Together, the request's operations are past the limit of ${settings[limit]}.`,
    );
    if (limit === "maxResponseBytes") this.work.refuse(refusal);
    throw refusal;
  }

  onLeave(callback: () => void): void {
    this.#onLeave ??= [];
    if (this.left) callback();
    else this.#onLeave.push(callback);
  }

  /** Nothing more is sent to the caller, and all that was held for it is given back. */
  leave(): void {
    if (this.left) return;
    this.left = true;
    this.#controller?.abort(CALLER_LEFT);
    for (const callback of this.#onLeave ?? []) callback();
    this.#endWorkIfOver();
  }

  /** As `leave`, but the caller is told why. */
  fail(error: unknown): void {
    if (!this.left) this.failure = error;
    this.leave();
  }

  #endWorkIfOver(): void {
    if (this.left && this.#writesRunning === 0) this.#work?.end();
  }
}

/** What Yoga's context has from the start. `req` and `res` are missing on a socket, and under `yoga.fetch`. */
export interface CallContext {
  call: Call;
  endpoint?: Endpoint;
  req?: IncomingMessage;
  res?: ServerResponse;
}

export type GatewayPlugin = Plugin<CallContext, CallContext>;

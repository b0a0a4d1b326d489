import type { TidemarkError } from "../../core/errors.ts";
import { limitExceeded } from "../../core/limits.ts";
import type { AppLimit } from "../settings/access-limits.ts";
import type { Release } from "./budgets/work.ts";
import type { Caller } from "./caller.ts";
import { networkOf, RateLimiter } from "./rate-limiter.ts";
import { rateLimited } from "./refusals.ts";
import type { Registry } from "./registry.ts";
import { holderOf, type VerifiedCaller, verified } from "./verified-caller.ts";

export type OnEnd = (error: TidemarkError) => void;

const LONGEST_TIMER_MS = 2 ** 31 - 1;

interface Slot {
  limit: string;
  holder: string;
  most: number;
  what: string;
}

/** Limits what callers send and hold open on this server, and ends what they hold when their credential lapses. */
export class Traffic {
  readonly #requests = new RateLimiter(1000);
  readonly #signIns = new RateLimiter(60_000);
  readonly #held = new Map<string, number>();
  readonly #watched = new Map<VerifiedCaller, { listeners: Set<OnEnd>; timer?: NodeJS.Timeout }>();

  constructor(private readonly registry: Registry) {}

  admitRequest(caller: Caller, address?: string): void {
    const allowance = this.registry.limit(caller.appId, "maxRequestsPerSecond");
    const wait = this.#requests.take(holderOf(verified(caller), address), allowance);
    if (wait > 0) throw rateLimited("maxRequestsPerSecond", "requests", wait);
  }

  admitSignIn(caller: Caller): void {
    const { appId, address } = verified(caller);
    const allowance = this.registry.limit(appId, "maxAnonymousSignInsPerMinute");
    const wait = this.#signIns.take(`${appId} ${networkOf(address)}`, allowance);
    if (wait > 0) throw rateLimited("maxAnonymousSignInsPerMinute", "anonymous sign-ins", wait);
  }

  /** For a socket that has shown no credential yet. */
  openConnection(address?: string): Release {
    const most = this.registry.settings.maxAddressSockets;
    return this.#hold(
      [{ limit: "maxAddressSockets", holder: networkOf(address), most, what: "One address" }],
      "sockets",
    );
  }

  openSocket(caller: Caller, address: string | undefined, onEnd: OnEnd): Release {
    return this.#open(verified(caller), address, onEnd, "sockets", ["maxUserSockets", "maxAppSockets"]);
  }

  openSubscription(caller: Caller, address: string | undefined, onEnd: OnEnd): Release {
    return this.#open(verified(caller), address, onEnd, "subscriptions", [
      "maxUserSubscriptions",
      "maxAppSubscriptions",
    ]);
  }

  endLapsed(): void {
    for (const caller of [...this.#watched.keys()]) this.#review(caller);
  }

  close(): void {
    for (const { timer } of this.#watched.values()) clearTimeout(timer);
    this.#watched.clear();
  }

  #open(
    caller: VerifiedCaller,
    address: string | undefined,
    onEnd: OnEnd,
    things: string,
    [perUser, perApp]: [AppLimit, AppLimit],
  ): Release {
    caller.assertCurrent();
    const slot = (limit: AppLimit, holder: string, what: string): Slot => {
      return { limit, holder, what, most: this.registry.limit(caller.appId, limit) };
    };
    const slots = [slot(perApp, caller.appId, "One app")];
    if (caller.kind === "USER" || caller.kind === "PUBLIC")
      slots.push(slot(perUser, holderOf(caller, address), "One user"));
    const release = this.#hold(slots, things);
    const unwatch = this.#watch(caller, (error) => onEnd(error));
    return () => {
      release();
      unwatch();
    };
  }

  #hold(slots: readonly Slot[], things: string): Release {
    let keys = slots.map(({ limit, holder, most, what }) => {
      const key = `${limit} ${holder}`;
      if ((this.#held.get(key) ?? 0) >= most) throw limitExceeded(limit, `${what} can have ${most} ${things} open.`);
      return key;
    });
    for (const key of keys) this.#held.set(key, (this.#held.get(key) ?? 0) + 1);
    return () => {
      for (const key of keys) {
        const count = (this.#held.get(key) ?? 1) - 1;
        if (count === 0) this.#held.delete(key);
        else this.#held.set(key, count);
      }
      keys = [];
    };
  }

  #watch(caller: VerifiedCaller, listener: OnEnd): Release {
    const watch = this.#watched.get(caller) ?? { listeners: new Set<OnEnd>() };
    this.#watched.set(caller, watch);
    watch.listeners.add(listener);
    if (!watch.timer) this.#awaitExpiry(caller);
    return () => {
      if (!watch.listeners.delete(listener) || watch.listeners.size > 0) return;
      clearTimeout(watch.timer);
      if (this.#watched.get(caller) === watch) this.#watched.delete(caller);
    };
  }

  #awaitExpiry(caller: VerifiedCaller): void {
    const watch = this.#watched.get(caller);
    if (!watch || caller.expiresAt === null) return;
    const delay = Math.min(Math.max(caller.expiresAt - Date.now(), 1), LONGEST_TIMER_MS);
    watch.timer = setTimeout(() => {
      this.#review(caller);
      this.#awaitExpiry(caller);
    }, delay).unref();
  }

  #review(caller: VerifiedCaller): void {
    const watch = this.#watched.get(caller);
    const lapse = caller.lapse();
    if (!watch || !lapse) return;
    clearTimeout(watch.timer);
    this.#watched.delete(caller);
    // Newest first, so that a socket's subscriptions hear the cause before the socket closes.
    for (const listener of [...watch.listeners].reverse()) listener(lapse);
  }
}

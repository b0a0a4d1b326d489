import { isIPv6 } from "node:net";
import { LRUCache } from "lru-cache";

/** Token buckets that hold one period's allowance. Synchronous, since every request passes through one. */
export class RateLimiter {
  readonly #buckets = new LRUCache<string, { spent: number; at: number }>({
    maxSize: 100_000,
    sizeCalculation: () => 1,
  });

  constructor(
    private readonly periodMs: number,
    private readonly now: () => number = () => performance.now(),
  ) {}

  /** The milliseconds until `key` may act again: 0 if it may now. */
  wait(key: string, allowance: number): number {
    const bucket = this.#buckets.get(key);
    if (!bucket) return 0;
    const now = this.now();
    const perMs = allowance / this.periodMs;
    bucket.spent = Math.max(Math.min(bucket.spent, allowance) - (now - bucket.at) * perMs, 0);
    bucket.at = now;
    return Math.max(Math.ceil((bucket.spent + 1 - allowance) / perMs), 0);
  }

  /** As `wait`, and counts the act if it is allowed. */
  take(key: string, allowance: number): number {
    const wait = this.wait(key, allowance);
    if (wait > 0) return wait;
    const bucket = this.#buckets.peek(key);
    if (bucket) bucket.spent += 1;
    else this.#buckets.set(key, { spent: 1, at: this.now() });
    return 0;
  }
}

/** One customer holds a whole IPv6 /64, so that counts as one address. */
export function networkOf(address = ""): string {
  if (!address.includes(":") || !isIPv6(address)) return address;
  if (address.includes(".")) return address.slice(address.lastIndexOf(":") + 1);
  const [head = [], tail = []] = address.split("::").map((half) => (half === "" ? [] : half.split(":")));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill("0"), ...tail];
  const prefix = groups.slice(0, 4).map((group) => Number.parseInt(group, 16).toString(16));
  return `${prefix.join(":")}::/64`;
}

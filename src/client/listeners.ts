import type { Unsubscribe } from "./api/query.ts";

export type Report = (error: unknown) => void;

/** Calls one of the app's listeners. What it throws or rejects with is reported, and stops nothing. */
export function tell<V>(listener: (value: V) => unknown, value: V, report: Report): void {
  try {
    const result = listener(value);
    if (result instanceof Promise) result.catch(report);
  } catch (error) {
    report(error);
  }
}

export class Listeners<V = void> {
  readonly #entries = new Set<{ listener: (value: V) => void }>();

  constructor(private readonly report: Report) {}

  add(listener: (value: V) => void): Unsubscribe {
    const entry = { listener };
    this.#entries.add(entry);
    return () => void this.#entries.delete(entry);
  }

  emit(value: V): void {
    for (const entry of [...this.#entries]) if (this.#entries.has(entry)) tell(entry.listener, value, this.report);
  }

  /** Gives the listener what `read` gives now, and again at each signal after which it gives something else. */
  follow<R>(read: () => R, listener: (value: R) => void): Unsubscribe {
    let last = read();
    const stop = this.add(() => {
      const next = read();
      if (next === last) return;
      last = next;
      return listener(next);
    });
    tell(listener, last, this.report);
    return stop;
  }
}

/** The earlier object if the next has the same values, so that observers can compare by identity. */
export function stable<V extends object>(earlier: V | undefined, next: V): V {
  if (!earlier) return next;
  const keys = Object.keys({ ...earlier, ...next }) as (keyof V)[];
  return keys.every((key) => earlier[key] === next[key]) ? earlier : next;
}

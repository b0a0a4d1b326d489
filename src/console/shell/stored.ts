import { useSyncExternalStore } from "react";

export interface Stored {
  get(): string | undefined;
  set(value: string | undefined): void;
  subscribe(notify: () => void): () => void;
}

/** A text kept in the browser. Where storage is blocked, it lasts until the page is left. */
export function stored(area: "localStorage" | "sessionStorage", name: string): Stored {
  const key = `tidemark.console.${name}`;
  const listeners = new Set<() => void>();
  let value = attempt(() => window[area].getItem(key)) ?? undefined;
  return {
    get: () => value,
    set(next) {
      value = next;
      attempt(() => (next === undefined ? window[area].removeItem(key) : window[area].setItem(key, next)));
      for (const notify of listeners) notify();
    },
    subscribe(notify) {
      listeners.add(notify);
      return () => listeners.delete(notify);
    },
  };
}

function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export function useStored({ subscribe, get }: Stored): string | undefined {
  return useSyncExternalStore(subscribe, get);
}

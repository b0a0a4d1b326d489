import { useSyncExternalStore } from "react";
import type { Unsubscribe } from "../../client/index.ts";

/** How long an observer outlives a render that React never commits. */
const ABANDONED_MS = 5000;

export interface Source<Value> {
  subscribe(notify: () => void): Unsubscribe;
  read(): Value;
}

/**
 * Adapts one of the client's `observe` methods to React. Observing starts at the first read, during the render, so
 * that the first paint has data and a query runs once.
 */
export function createSource<Value>(
  initial: Value,
  observe: (emit: (value: Value) => void) => Unsubscribe,
  same: (a: Value, b: Value) => boolean = Object.is,
): Source<Value> {
  let value = initial;
  let stop: Unsubscribe | undefined;
  let notify: (() => void) | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;

  function emit(next: Value): void {
    if (same(value, next)) return;
    value = next;
    notify?.();
  }

  function release(): void {
    if (notify) return;
    stop?.();
    stop = undefined;
  }

  return {
    read() {
      if (!stop) {
        stop = observe(emit);
        timer = setTimeout(release, ABANDONED_MS);
      }
      return value;
    },
    subscribe(listener) {
      clearTimeout(timer);
      notify = listener;
      stop ??= observe(emit);
      return () => {
        notify = undefined;
        // Strict mode subscribes again at once.
        queueMicrotask(release);
      };
    },
  };
}

export function useSource<Value>({ subscribe, read }: Source<Value>): Value {
  return useSyncExternalStore(subscribe, read, read);
}

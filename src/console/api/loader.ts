import { useEffect, useMemo, useRef, useSyncExternalStore } from "react";
import { sleep } from "../../protocol/timing.ts";

export interface Loaded<Data> {
  /** The last answer. It stays while a later one is on its way, or has failed. */
  data?: Data;
  error?: unknown;
  reload(): Promise<void>;
}

export interface Freshness {
  /** Loads again whenever this changes. */
  when?: unknown;
  /** Loads again this often while the tab is visible. */
  everyMs?: number;
}

const mounted = new Set<() => Promise<void>>();

export async function reloadAll(): Promise<void> {
  await Promise.all([...mounted].map((reload) => reload()));
}

function createLoader<Data>(load: () => Promise<Data>) {
  let state: Loaded<Data> = { reload };
  let notify: (() => void) | undefined;
  let running: Promise<void> | undefined;
  let queued: Promise<void> | undefined;
  let tookMs = 0;

  async function run(): Promise<void> {
    const started = performance.now();
    try {
      state = { data: await load(), reload };
    } catch (error) {
      state = { ...state, error };
    }
    tookMs = performance.now() - started;
    running = undefined;
    notify?.();
  }

  /** One load at a time. Under a stream of wake-ups it rests as long as it works, to leave the server to the apps. */
  function reload(): Promise<void> {
    if (queued) return queued;
    if (!running) {
      running = run();
      return running;
    }
    queued = running.then(async () => {
      await sleep(Math.min(Math.max(tookMs, 50), 1000));
      queued = undefined;
      if (notify) await reload();
    });
    return queued;
  }

  function subscribe(listener: () => void): () => void {
    notify = listener;
    mounted.add(reload);
    return () => {
      notify = undefined;
      mounted.delete(reload);
    };
  }

  return { subscribe, reload, read: () => state };
}

/** Starts afresh, with no data, whenever `load` is another function. */
export function useLoad<Data>(load: () => Promise<Data>, { when, everyMs }: Freshness = {}): Loaded<Data> {
  const loader = useMemo(() => createLoader(load), [load]);
  const state = useSyncExternalStore(loader.subscribe, loader.read);
  // biome-ignore lint/correctness/useExhaustiveDependencies: `when` exists only to run this again
  useEffect(() => void loader.reload(), [loader, when]);
  useEffect(() => {
    if (!everyMs) return;
    const timer = setInterval(() => document.hidden || loader.reload(), everyMs);
    return () => clearInterval(timer);
  }, [loader, everyMs]);
  return state;
}

/** Keeps the first of a run of values that are equal as JSON. */
export function useSteady<Value>(value: Value): Value {
  const kept = useRef(value);
  if (JSON.stringify(kept.current) !== JSON.stringify(value)) kept.current = value;
  return kept.current;
}

export function ignore(): void {}

/** Runs tasks one after another. */
type InTurn = <R>(task: () => R | Promise<R>) => Promise<R>;

export function createQueue(): InTurn {
  let last: Promise<unknown> = Promise.resolve();
  return (task) => {
    const result = last.then(task);
    last = result.catch(ignore);
    return result;
  };
}

/** Resolves after the time, or as soon as the signal aborts. */
export function sleep(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve();
    const finish = () => {
      clearTimeout(timer);
      forget();
      resolve();
    };
    const timer = setTimeout(finish, ms);
    const forget = onAbort(signal, finish);
  });
}

// One listener serves each signal: Node warns about more than ten.
const reactions = new WeakMap<AbortSignal, Set<() => void>>();

/** Returns the function that cancels the reaction. */
export function onAbort(signal: AbortSignal, react: () => void): () => void {
  if (signal.aborted) react();
  const waiting = reactions.get(signal) ?? new Set();
  if (!reactions.has(signal)) {
    signal.addEventListener("abort", () => {
      for (const each of waiting) each();
    });
  }
  reactions.set(signal, waiting.add(react));
  return () => waiting.delete(react);
}

/** The wait after so many failures in a row. */
export type Backoff = (failures: number) => number;

/** Doubles up to the longest wait, with jitter so that devices do not all return at once. */
export function backoff(minMs: number, maxMs: number, random: () => number): Backoff {
  return (failures) => Math.min(maxMs, minMs * 2 ** (failures - 1)) * (0.5 + random() / 2);
}

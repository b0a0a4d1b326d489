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
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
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
export function onAbort(signal: AbortSignal | undefined, react: () => void): () => void {
  if (!signal) return ignore;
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

import { setImmediate } from "node:timers/promises";

/** The longest that work inside a write keeps the thread. */
const SLICE_MS = 2;

/** As `Work.pace`, inside a write. Waiting behind other callers' turns would keep every writer waiting, so it only yields. */
export function pacer(): () => Promise<void> | undefined {
  let since = performance.now();
  const resume = (): void => {
    since = performance.now();
  };
  return () => (performance.now() - since < SLICE_MS ? undefined : setImmediate().then(resume));
}

import type { ContainerSeam } from "../api/seam.ts";

const SWEEP_DELAY_MS = 5000;

/** Gives a function that asks for a sweep. Requests that come close together share one. */
export function sweepLater({ signal, report }: ContainerSeam, sweep: () => Promise<void>): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  signal.addEventListener("abort", () => clearTimeout(timer));
  return () => {
    if (timer !== undefined || signal.aborted) return;
    timer = setTimeout(() => {
      timer = undefined;
      sweep().catch((error: unknown) => {
        if (!signal.aborted) report(error);
      });
    }, SWEEP_DELAY_MS);
    // It must not keep a Node process alive.
    timer.unref?.();
  };
}

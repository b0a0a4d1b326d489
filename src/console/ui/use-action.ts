import { useState } from "react";

export interface Action<Args extends unknown[]> {
  run(...args: Args): Promise<void>;
  busy: boolean;
  error: unknown;
}

/** Tracks something that the user started, so that its progress and its failure can be shown. */
export function useAction<Args extends unknown[]>(act: (...args: Args) => unknown): Action<Args> {
  const [state, setState] = useState<{ busy: boolean; error?: unknown }>({ busy: false });
  async function run(...args: Args): Promise<void> {
    setState({ busy: true });
    try {
      await act(...args);
      setState({ busy: false });
    } catch (error) {
      setState({ busy: false, error });
    }
  }
  return { run, busy: state.busy, error: state.error };
}

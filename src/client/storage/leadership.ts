import { onAbort } from "../../protocol/timing.ts";
import type { Tabs } from "./storage.ts";

/**
 * Calls `onTerm` each time that this tab comes to lead, with a signal that aborts when it stops leading. Where there
 * are no other tabs, it leads at once.
 */
export function whenLeading(
  tabs: Tabs | undefined,
  name: string,
  signal: AbortSignal,
  onTerm: (term: AbortSignal) => void,
): void {
  let term: AbortController | undefined;
  const endTerm = (): void => term?.abort();
  const beginTerm = (): void => {
    endTerm();
    if (signal.aborted) return;
    term = new AbortController();
    onTerm(term.signal);
  };
  onAbort(signal, endTerm);
  if (tabs) tabs.lead(name, signal, beginTerm, endTerm);
  else beginTerm();
}

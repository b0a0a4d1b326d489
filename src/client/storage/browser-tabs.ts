// A Web Lock chooses the tab that leads. A frozen tab keeps its locks, so the tabs that wait call the roll, and take
// the lock from a leader that does not answer. Leaders answer messages and send none by the clock, because a hidden
// tab's timers can be a minute late while it still syncs well.
import { onAbort } from "../../protocol/timing.ts";
import type { Tabs } from "./storage.ts";

const ROLL_CALL_MS = 800;
/** Calls are counted, not time, so that a tab does not blame the leader for its own sleep. */
const MAX_UNANSWERED_CALLS = 3;

type RollMessage = { call: true } | { leading: string[] };

/** One wish to lead under a name. */
interface Candidate {
  readonly name: string;
  readonly onLead: () => void;
  readonly onDeposed: (() => void) | undefined;
  isLeading: boolean;
  unansweredCalls: number;
  /** Aborting it gives up the lock, or the place in its queue. */
  request?: AbortController;
}

export interface BrowserTabs extends Tabs {
  close(): void;
}

/** The tabs and workers of this origin that use one database. */
export function browserTabs(database: string): BrowserTabs {
  const messages = new BroadcastChannel(database);
  const roll = new BroadcastChannel(`roll call ${database}`);
  const candidates = new Set<Candidate>();
  let rollTimer: ReturnType<typeof setTimeout> | undefined;
  let isClosed = false;

  const waiting = (): Candidate[] => [...candidates].filter((candidate) => !candidate.isLeading);
  const send = (message: RollMessage): void => roll.postMessage(message);

  roll.onmessage = ({ data }: MessageEvent<RollMessage>) => {
    if ("call" in data) {
      const leading = [...candidates].filter((candidate) => candidate.isLeading).map(({ name }) => name);
      if (leading.length > 0) send({ leading });
      return;
    }
    const answered = new Set(data.leading);
    for (const candidate of candidates) if (answered.has(candidate.name)) candidate.unansweredCalls = 0;
  };

  function callRoll(): void {
    rollTimer = undefined;
    const followers = waiting();
    if (followers.length === 0) return;
    // A channel does not deliver to its sender, so a leader in this very client cannot answer.
    const ledHere = new Set([...candidates].filter(({ isLeading }) => isLeading).map(({ name }) => name));
    for (const follower of followers) {
      if (ledHere.has(follower.name)) continue;
      if (follower.unansweredCalls >= MAX_UNANSWERED_CALLS) requestLock(follower, { steal: true });
      else follower.unansweredCalls++;
    }
    send({ call: true });
    rollTimer ??= setTimeout(callRoll, ROLL_CALL_MS);
  }

  function requestLock(candidate: Candidate, { steal }: { steal: boolean }): void {
    candidate.request?.abort();
    const request = new AbortController();
    const { signal } = request;
    candidate.request = request;
    candidate.unansweredCalls = 0;
    rollTimer ??= setTimeout(callRoll, ROLL_CALL_MS);

    const hold = async (): Promise<void> => {
      if (signal.aborted) return;
      candidate.isLeading = true;
      candidate.onLead();
      await new Promise<void>((release) => onAbort(signal, release));
    };
    const onLost = (error: Error): void => {
      if (signal.aborted) return;
      if (error.name === "AbortError") {
        const wasLeading = candidate.isLeading;
        candidate.isLeading = false;
        requestLock(candidate, { steal: false });
        if (wasLeading) candidate.onDeposed?.();
      } else if (!candidate.isLeading) {
        // The browser refuses locks to this page.
        candidate.isLeading = true;
        candidate.onLead();
      }
    };
    navigator.locks.request(`${database} ${candidate.name}`, steal ? { steal } : { signal }, hold).catch(onLost);
  }

  function withdraw(candidate: Candidate): void {
    candidates.delete(candidate);
    candidate.request?.abort();
  }

  return {
    post(message) {
      if (!isClosed) messages.postMessage(message);
    },
    listen: (listener) => messages.addEventListener("message", (event) => listener(event.data)),
    lead(name, signal, onLead, onDeposed) {
      if (isClosed) return;
      // Pages served over plain HTTP have no locks. There every tab syncs, which is as safe, and only less frugal.
      if (!globalThis.navigator?.locks) return onLead();
      const candidate: Candidate = { name, onLead, onDeposed, isLeading: false, unansweredCalls: 0 };
      candidates.add(candidate);
      requestLock(candidate, { steal: false });
      onAbort(signal, () => withdraw(candidate));
    },
    close() {
      isClosed = true;
      clearTimeout(rollTimer);
      for (const candidate of candidates) withdraw(candidate);
      messages.close();
      roll.close();
    },
  };
}

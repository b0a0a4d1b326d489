// Live updates are only wake-ups: the data always comes by a pull from the stored checkpoint, so none can be skipped.
import { AwaitDocument } from "../../protocol/operations.generated.ts";
import { retrying } from "../../protocol/retry.ts";
import type { Server } from "../../protocol/server.ts";
import { ignore, onAbort, sleep } from "../../protocol/timing.ts";
import type { Remote } from "./remote.ts";

interface Poll {
  revision: Promise<number>;
  waiting: number;
  controller: AbortController;
}

const POLL_SECONDS = 30;

/** A container's collections share one long poll, since a browser allows few connections to a server. */
const polls = new Map<string, Poll>();

/** Calls `wake` whenever the container may have changed, until `stopped`. */
export async function watch(remote: Remote, retryMs: number, stopped: AbortSignal, wake: () => void): Promise<void> {
  let revision = 0;

  async function awaitChange(): Promise<void> {
    revision = await remote.use(({ container }) => nextRevision(remote.server, container, revision, stopped));
    if (!stopped.aborted) wake();
  }

  async function waitAndWake(waitMs: number): Promise<void> {
    // A restore may have lowered the revision.
    revision = 0;
    await sleep(waitMs, stopped);
    // The pull that follows meets the same fault, and reports it.
    if (!stopped.aborted) wake();
  }

  const retry = { signal: stopped, backoff: () => retryMs, shouldRetry: () => true, wait: waitAndWake };
  while (!stopped.aborted) await retrying(awaitChange, retry).catch(ignore);
}

async function nextRevision(server: Server, container: string, after: number, stopped: AbortSignal): Promise<number> {
  const key = JSON.stringify([server.root, await server.credentials.headers(), container, after]);
  if (stopped.aborted) return after;
  const shared = polls.get(key);
  const poll = shared && !shared.controller.signal.aborted ? shared : startPoll(server, container, after);
  polls.set(key, poll);
  poll.waiting++;
  const forget = onAbort(stopped, () => {
    poll.waiting--;
    if (poll.waiting === 0) poll.controller.abort();
  });
  try {
    return await poll.revision;
  } finally {
    forget();
    if (polls.get(key) === poll) polls.delete(key);
  }
}

function startPoll(server: Server, container: string, revision: number): Poll {
  const controller = new AbortController();
  const answer = server.request(
    AwaitDocument,
    { positions: [{ container, revision }], seconds: POLL_SECONDS },
    { signal: controller.signal, holdMs: POLL_SECONDS * 1000 },
  );
  return { revision: answer.then(({ events }) => events[0]?.revision ?? revision), waiting: 0, controller };
}

// Live updates are only wake-ups: the data always comes by a pull from the stored checkpoint, so none can be skipped.
import type { Api } from "./api.ts";
import type { Remote } from "./remote.ts";

interface Poll {
  revision: Promise<number>;
  waiting: number;
  controller: AbortController;
}

const AWAIT = `query ($container: ID!, $revision: Count) {
  awaitChanges(positions: [{ container: $container, revision: $revision }], timeoutSeconds: 30) { kind revision } }`;

/** A container's collections share one long poll, since a browser allows few connections to a server. */
const polls = new Map<string, Poll>();

/** Calls `wake` whenever the container may have changed, until `stopped`. */
export async function watch(remote: Remote, retryMs: number, stopped: AbortSignal, wake: () => void): Promise<void> {
  let revision = 0;
  while (!stopped.aborted) {
    try {
      revision = await remote.use(({ container }) => nextRevision(remote.api, container, revision, stopped));
    } catch {
      // The pull that follows meets the same fault, and reports it. A restore may have lowered the revision.
      revision = 0;
      await pause(retryMs, stopped);
    }
    if (!stopped.aborted) wake();
  }
}

async function nextRevision(api: Api, container: string, revision: number, stopped: AbortSignal): Promise<number> {
  const key = JSON.stringify([api.endpoint, await api.headers(), container, revision]);
  stopped.throwIfAborted();
  let poll = polls.get(key);
  if (!poll || poll.controller.signal.aborted) {
    const controller = new AbortController();
    const answer = api.request<{ awaitChanges: { revision: number }[] }>(
      AWAIT,
      { container, revision },
      controller.signal,
    );
    poll = {
      revision: answer.then(({ awaitChanges }) => awaitChanges[0]?.revision ?? revision),
      waiting: 0,
      controller,
    };
    polls.set(key, poll);
  }
  const joined = poll;
  const leave = () => --joined.waiting === 0 && joined.controller.abort();
  joined.waiting++;
  stopped.addEventListener("abort", leave);
  try {
    return await joined.revision;
  } finally {
    stopped.removeEventListener("abort", leave);
    if (polls.get(key) === joined) polls.delete(key);
  }
}

function pause(milliseconds: number, stopped: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = () => {
      clearTimeout(timer);
      stopped.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, stopped.aborted ? 0 : milliseconds);
    stopped.addEventListener("abort", end);
  });
}

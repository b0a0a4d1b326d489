import { holdSocket, type Subscribe } from "../../protocol/live/socket.ts";
import type { Operation } from "../../protocol/operation.ts";
import { retrying } from "../../protocol/retry.ts";
import type { Server } from "../../protocol/server.ts";
import { ignore, onAbort } from "../../protocol/timing.ts";

/** Calls `wake` on each event, until the function that it returns is called. */
export type Watch = (operation: Operation, variables: Record<string, unknown>, wake: () => void) => () => void;

const RESUBSCRIBE_MS = 5000;
/** A page that replaces another finds the socket still open. */
const LINGER_MS = 1000;

interface SharedSocket {
  opened: Promise<Subscribe>;
  closer: AbortController;
}

/** All watches share one socket: an event stream for each would use up the six connections that a browser allows. */
export function createWatch(server: Server): Watch {
  let socket: SharedSocket | undefined;
  let watches = 0;
  let idleTimer: ReturnType<typeof setTimeout> | undefined;

  function openSocket(): SharedSocket {
    const closer = new AbortController();
    const opened = new Promise<Subscribe>((resolve, reject) => {
      holdSocket(server, { signal: closer.signal, opened: resolve }).catch((error: unknown) => {
        closer.abort();
        reject(error);
      });
    });
    return { opened, closer };
  }

  return (operation, variables, wake) => {
    const stop = new AbortController();

    /** Resolves when the watch is stopped, and rejects when its subscription or the socket is lost. */
    async function follow(): Promise<void> {
      if (!socket || socket.closer.signal.aborted) socket = openSocket();
      const { opened, closer } = socket;
      const subscribe = await opened;
      const cleanUps: (() => void)[] = [];
      await new Promise<void>((resolve, reject) => {
        cleanUps.push(subscribe(operation, variables as never, { next: wake, error: reject }));
        cleanUps.push(onAbort(closer.signal, reject), onAbort(stop.signal, resolve));
      }).finally(() => {
        for (const cleanUp of cleanUps) cleanUp();
      });
    }

    watches++;
    clearTimeout(idleTimer);
    retrying(follow, { signal: stop.signal, backoff: () => RESUBSCRIBE_MS, shouldRetry: () => true }).catch(ignore);
    return () => {
      stop.abort();
      watches--;
      if (watches === 0) idleTimer = setTimeout(() => socket?.closer.abort(), LINGER_MS);
    };
  };
}

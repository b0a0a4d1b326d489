import { type Client, CloseCode, createClient } from "graphql-ws/client";
import type { AuthHeaders } from "../credentials.ts";
import { connectionEnded, errorOfFault, type GraphQLFault } from "../failures.ts";
import { type Input, type Observer, type Operation, textOf } from "../operation.ts";
import type { Server } from "../server.ts";
import { ignore, onAbort } from "../timing.ts";

export type SocketClass = new (url: string, protocol: string) => WebSocket;

/** A subscription ends at its first error, and a lost connection is one. Returns the function that stops it. */
export type Subscribe = <Result, Variables = Record<string, unknown>>(
  operation: Operation<Result, Variables>,
  variables: Input<NoInfer<Variables>>,
  observer: Observer<Result>,
) => () => void;

export interface SocketOptions {
  signal: AbortSignal;
  /** Called once the server has accepted the credentials. */
  opened(subscribe: Subscribe): void;
  WebSocket?: SocketClass;
}

const READY_STATES = { CONNECTING: 0, OPEN: 1, CLOSING: 2, CLOSED: 3 };

/** Node 20 has no WebSocket. Loading `ws` this way keeps it out of bundlers' sight. */
function defaultWebSocket(): SocketClass {
  return globalThis.WebSocket ?? globalThis.process.getBuiltinModule("module").createRequire(import.meta.url)("ws");
}

/**
 * Holds one socket with graphql-ws's client, and only ever ends by rejecting. The library's own retries are off: they
 * would repeat each subscription from the cursor that it began with, and would never try another transport.
 */
export function holdSocket(
  { root, credentials, timeoutMs }: Pick<Server, "root" | "credentials" | "timeoutMs">,
  { signal, opened, WebSocket: Socket = defaultWebSocket() }: SocketOptions,
): Promise<never> {
  return new Promise((_, reject) => {
    if (signal.aborted) return reject(connectionEnded());
    let socket: (WebSocket & { terminate?(): void }) | undefined;
    let headers: AuthHeaders | undefined;
    let isOver = false;
    /** Runs while the server owes an answer, to the handshake or to a ping. */
    let deadline: ReturnType<typeof setTimeout> | undefined;

    // A link can die without a word. So can a handshake, behind a proxy that does not know WebSocket.
    function expectAnswer(): void {
      clearTimeout(deadline);
      deadline = setTimeout(end, timeoutMs / 2);
    }

    function noteAnswer(): void {
      clearTimeout(deadline);
      deadline = undefined;
    }

    function end(): void {
      if (isOver) return;
      isOver = true;
      noteAnswer();
      forget();
      client.dispose()?.catch(ignore);
      client.terminate();
      if (socket) {
        // `ws` throws an error that nobody listens to, and would wait half a minute for a dead peer to confirm.
        socket.onerror = ignore;
        socket.onopen = socket.onmessage = null;
        socket.terminate?.();
      }
      reject(connectionEnded());
    }

    function refuseCredentials(): void {
      credentials.expire(headers);
      end();
    }

    /** The library asks a class for more than the `WebSocket` option promises, and shows its socket only once open. */
    function openSocket(url: string, protocol: string): WebSocket | object {
      try {
        socket = new Socket(url, protocol);
        return socket;
      } catch {
        // As a browser does for an insecure address on a secure page. The library would leave this unhandled.
        queueMicrotask(end);
        return { close: ignore };
      }
    }

    const forget = onAbort(signal, () => queueMicrotask(end));
    expectAnswer();
    const client = createClient({
      url: `${root.replace(/^http/, "ws")}/graphql`,
      webSocketImpl: Object.assign(openSocket, READY_STATES),
      lazy: false,
      retryAttempts: 0,
      keepAlive: timeoutMs / 2,
      onNonLazyError: end,
      async connectionParams() {
        headers = await credentials.headers();
        return { headers };
      },
      on: {
        connected() {
          noteAnswer();
          opened(subscriber(client, () => isOver, refuseCredentials));
        },
        ping: (isReceived) => isReceived || expectAnswer(),
        pong: (isReceived) => isReceived && noteAnswer(),
        // A pong may be queued behind a lot of data.
        message: () => deadline && expectAnswer(),
        error: () => queueMicrotask(end),
        closed(event) {
          const { code } = event as CloseEvent;
          if (code === CloseCode.Unauthorized || code === CloseCode.Forbidden) refuseCredentials();
          else end();
        },
      },
    });
  });
}

function subscriber(client: Client, isOver: () => boolean, refuseCredentials: () => void): Subscribe {
  return (operation, variables, observer) => {
    let isActive = true;
    let unsubscribe = ignore;

    function stop(): void {
      isActive = false;
      unsubscribe();
    }

    function fail(fault?: GraphQLFault): void {
      if (!isActive) return;
      stop();
      // Every subscription on the socket has the same token, so a new socket with a new token is the cure.
      const hasLapsed = fault?.extensions?.code === "UNAUTHENTICATED";
      if (hasLapsed) refuseCredentials();
      observer.error(fault && !hasLapsed ? errorOfFault(fault) : connectionEnded());
    }

    if (isOver()) queueMicrotask(fail);
    else {
      unsubscribe = client.subscribe(
        { query: textOf(operation), variables: variables as Record<string, unknown> },
        {
          next: ({ data, errors }) => (errors?.length ? fail(errors[0]) : isActive && observer.next(data as never)),
          error: (error) => fail(Array.isArray(error) ? error[0] : undefined),
          complete: () => fail(),
        },
      );
    }
    return stop;
  };
}

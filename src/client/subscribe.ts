import type { Observer, Operation } from "../protocol/operation.ts";
import { onAbort } from "../protocol/timing.ts";
import type { Fields, Unsubscribe } from "./api/query.ts";
import { tell } from "./listeners.ts";
import type { Session } from "./session.ts";

/** Runs an app's own subscription until it is stopped or `signal` aborts: on the socket, or else as an event stream. */
export function subscribe<Result>(
  { server, connection, report }: Pick<Session, "server" | "connection" | "report">,
  document: Operation<Result>,
  variables: Fields,
  observer: Observer<Result>,
  signal: AbortSignal,
): Unsubscribe {
  const life = new AbortController();
  const forget = onAbort(signal, () => life.abort());

  function next(data: Result): void {
    if (!life.signal.aborted) tell(() => observer.next(data), data, report);
  }

  function error(failure: Error): void {
    if (!life.signal.aborted) tell(() => observer.error(failure), failure, report);
  }

  const operation = document as Operation<Result, Fields>;
  if (connection.subscribe) onAbort(life.signal, connection.subscribe(operation, variables, { next, error }));
  else server.stream(operation, variables, { signal: life.signal, next }).catch(error);
  return () => {
    forget();
    life.abort();
  };
}

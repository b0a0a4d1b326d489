/** A socket or an event stream, which stays open until one side ends it. */
export interface LiveConnection {
  /** Called every `keepAliveSeconds`. */
  keepAlive(): void;
  /** The server is stopping: finish what is in progress, then close. */
  drain(): void;
  destroy(): void;
}

/** What one server has open. */
export class Connections {
  readonly live = new Set<LiveConnection>();
  /** WebSockets. */
  sockets = 0;
  /** Server-sent event streams. */
  streams = 0;
  /** Subscriptions, on either. */
  subscriptions = 0;
  /** GraphQL requests over HTTP that are not yet answered, long polls included. */
  requests = 0;
  draining = false;
  /** Told of each event on its way to a subscriber. */
  onEvent: ((event: unknown, subscribedAt: number) => void) | undefined;
}

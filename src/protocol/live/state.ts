export type LiveTransport = "websocket" | "sse" | "poll";

export interface ConnectionState {
  /** "idle": no container is syncing by itself. */
  state: "idle" | "connecting" | "online" | "offline";
  transport?: LiveTransport;
}

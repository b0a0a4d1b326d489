import type { Socket } from "node:net";
import type { WebSocket } from "ws";
import type { Arrival } from "./arrival.ts";

/** A ping's or a pong's header, with its mask. */
const CONTROL_HEADER_BYTES = 6;

/** Counts what ws has buffered of an unfinished message against the budget, and says after each read if it fits. */
export function watchPartialMessages(
  webSocket: WebSocket,
  socket: Socket,
  arrival: Arrival,
  onRead: (fits: boolean) => void,
): void {
  let pending = 0;
  const discount = (payload: Buffer): void => {
    pending = Math.max(pending - payload.length - CONTROL_HEADER_BYTES, 0);
  };
  webSocket.on("ping", discount).on("pong", discount);
  webSocket.on("message", () => {
    pending = 0;
  });
  webSocket.on("close", () => arrival.release());
  // Around ws's own listener, which emits the messages that a chunk completes.
  socket.prependListener("data", (chunk: Buffer) => {
    pending += chunk.length;
  });
  socket.on("data", () => onRead(arrival.resize(pending)));
}

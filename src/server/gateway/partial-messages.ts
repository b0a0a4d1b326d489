import type { Socket } from "node:net";
import type { WebSocket } from "ws";
import { Holding, REQUESTS } from "./budget.ts";

/** A ping's or a pong's header, with its mask. */
const CONTROL_HEADER_BYTES = 6;

/** Counts what ws has buffered of an unfinished message against the budget, and says after each read if it fits. */
export function watchPartialMessages(
  webSocket: WebSocket,
  socket: Socket,
  limit: number,
  onRead: (fits: boolean) => void,
): void {
  const holding = new Holding(REQUESTS, limit);
  let pending = 0;
  const discount = (payload: Buffer): void => {
    pending = Math.max(pending - payload.length - CONTROL_HEADER_BYTES, 0);
  };
  webSocket.on("ping", discount).on("pong", discount);
  webSocket.on("message", () => {
    pending = 0;
  });
  webSocket.on("close", () => holding.release());
  // Around ws's own listener, which emits the messages that a chunk completes.
  socket.prependListener("data", (chunk: Buffer) => {
    pending += chunk.length;
  });
  socket.on("data", () => onRead(holding.resize(pending)));
}

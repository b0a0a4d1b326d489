// The little of GraphQL's transports that the drivers need, as thin as the other peers' protocol clients.
import { once } from "node:events";
import WebSocket from "ws";

export function dataOf({ data, errors }) {
  if (errors) throw new Error(`GraphQL: ${errors[0].message}`);
  return data;
}

/** Opens a graphql-ws socket with one subscription on it. Resolves to the socket once that is requested. */
export async function subscribe(url, connectionParams, operation, onData) {
  const socket = new WebSocket(url, "graphql-transport-ws", { perMessageDeflate: false });
  const send = (message) => socket.send(JSON.stringify(message));
  await once(socket, "open");
  send({ type: "connection_init", payload: connectionParams });
  await new Promise((resolve, reject) => {
    socket.once("close", (code, reason) => reject(new Error(`the socket closed: ${code} ${reason}`)));
    socket.on("message", (text) => {
      const { type, payload } = JSON.parse(text);
      if (type === "next") onData(dataOf(payload));
      else if (type === "ping") send({ type: "pong" });
      else if (type === "connection_ack") resolve();
      else if (type === "error") dataOf({ errors: payload });
    });
  });
  send({ id: "1", type: "subscribe", payload: operation });
  return socket;
}

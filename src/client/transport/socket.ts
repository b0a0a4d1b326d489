import type { AuthHeaders } from "../../protocol/credentials.ts";
import { onAbort } from "../../protocol/timing.ts";
import type { ClientOptions, Observer, Operation } from "../api/client.ts";
import type { Unsubscribe } from "../api/query.ts";
import { ended } from "../errors.ts";
import { type Answer, errorOf, type GraphQLFault, type Input } from "./answer.ts";
import type { Http } from "./http.ts";

type SocketClass = NonNullable<ClientOptions["WebSocket"]>;

export type Subscribe = <R, V>(operation: Operation<R, V>, variables: Input<V>, observer: Observer<R>) => Unsubscribe;

/** The close codes of the protocol for credentials that are missing or refused. */
const REFUSED = [4401, 4403];

/** Node 20 has no WebSocket. Loading `ws` this way keeps it out of bundlers' sight. */
export function defaultWebSocket(): SocketClass {
  return globalThis.WebSocket ?? globalThis.process.getBuiltinModule("module").createRequire(import.meta.url)("ws");
}

/** Subscriptions by the graphql-transport-ws protocol. It only ever ends by rejecting. */
export function holdSocket(
  http: Http,
  Socket: SocketClass,
  signal: AbortSignal,
  opened: (subscribe: Subscribe) => void,
): Promise<never> {
  return new Promise((_, reject) => {
    const socket = new Socket(`${http.root.replace(/^http/, "ws")}/graphql`, "graphql-transport-ws");
    const observers = new Map<string, Observer<unknown>>();
    const send = (message: object) => socket.readyState === 1 && socket.send(JSON.stringify(message));
    let headers: AuthHeaders | undefined;
    let lastId = 0;
    let heard = false;

    // A link can die without a word. So can a handshake, behind a proxy that does not know WebSocket.
    const pulse = setInterval(() => {
      if (!heard) return end();
      heard = false;
      send({ type: "ping" });
    }, http.timeoutMs / 2);
    const forget = onAbort(signal, () => queueMicrotask(end));

    function end(): void {
      clearInterval(pulse);
      forget();
      socket.onopen = socket.onmessage = socket.onclose = null;
      // `ws` would wait half a minute for a dead peer to confirm.
      (socket as { terminate?(): void }).terminate?.();
      socket.close();
      reject(ended());
      for (const id of observers.keys()) fail(id, ended());
    }

    function fail(id: string, error: Error): void {
      const observer = observers.get(id);
      observers.delete(id);
      observer?.error(error);
    }

    const subscribe: Subscribe = (operation, variables, observer) => {
      const id = String(++lastId);
      observers.set(id, observer as Observer<unknown>);
      send({ id, type: "subscribe", payload: { query: String(operation), variables } });
      return () => void (observers.delete(id) && send({ id, type: "complete" }));
    };

    socket.onerror = () => queueMicrotask(end);
    socket.onclose = ({ code }) => {
      if (REFUSED.includes(code)) http.credentials.expire(headers);
      end();
    };
    socket.onopen = async () => {
      try {
        headers = await http.credentials.headers();
        send({ type: "connection_init", payload: { headers } });
      } catch {
        end();
      }
    };
    socket.onmessage = ({ data }) => {
      heard = true;
      let message: { type: string; id: string; payload: Answer<unknown> & GraphQLFault[] };
      try {
        message = JSON.parse(data);
      } catch {
        return end();
      }
      const { type, id, payload } = message;
      const fault = type === "error" ? payload[0] : payload?.errors?.[0];
      if (type === "connection_ack") opened(subscribe);
      else if (type === "ping") send({ type: "pong" });
      else if (type === "complete") fail(id, ended());
      else if (fault) {
        send({ id, type: "complete" });
        if (fault.extensions?.code === "UNAUTHENTICATED") {
          http.credentials.expire(headers);
          end();
        } else fail(id, errorOf(fault));
      } else if (type === "next") observers.get(id)?.next(payload.data);
    };
  });
}

import { type ExecutionResult, parse } from "graphql";
import { GRAPHQL_TRANSPORT_WS_PROTOCOL, makeServer } from "graphql-ws";
import { WebSocket, WebSocketServer } from "ws";
import type { Answers, Parcel } from "./answers.ts";
import { requestTooLarge } from "./body.ts";
import type { Endpoint, Serving } from "./endpoint.ts";
import { SocketSession } from "./socket-session.ts";
import { acceptUpgrade, type Upgrading } from "./upgrade.ts";
import type { ApiOf } from "./yoga.ts";

const MESSAGE_TOO_BIG = 1009;
const INIT_TIMEOUT_MS = 10_000;

/** Yoga parses each document behind its plugins, and chooses how to run it, so graphql-ws is shown this one. */
const RUN_BY_YOGA = parse("{ __typename }");

/** Serves graphql-ws sockets. The library keeps the protocol, and each operation runs in the endpoint's Yoga. */
export function createSocketServer(serving: Serving, apiOf: ApiOf): (endpoint: Endpoint, upgrading: Upgrading) => void {
  const protocol = makeServer<Record<string, unknown>, SocketSession>({
    connectionInitWaitTimeout: INIT_TIMEOUT_MS,
    onConnect: ({ extra, connectionParams }) => extra.signIn(connectionParams),
    onSubscribe: ({ extra }, id) => ({
      schema: extra.endpoint.schema,
      document: RUN_BY_YOGA,
      rootValue: extra.start(id),
    }),
    execute: ({ rootValue }) => rootValue as Answers as AsyncIterable<ExecutionResult>,
    onNext: ({ extra }, _id, _payload, _args, parcel) => extra.placeholderFor(parcel as Parcel),
    onError: ({ extra }, id, _payload, [error]) => extra.errorsOf(id, error),
  });
  const tooBig = `LIMIT_EXCEEDED: ${requestTooLarge(serving.settings).message}`;
  const server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: serving.settings.maxRequestBytes,
    // parseJson checks it, and names the cause.
    skipUTF8Validation: true,
    // Another protocol is accepted too, so that the close code can tell the client what is wrong.
    handleProtocols: (offered) =>
      offered.has(GRAPHQL_TRANSPORT_WS_PROTOCOL) ? GRAPHQL_TRANSPORT_WS_PROTOCOL : ([...offered][0] ?? false),
    // ws closes on a large message by itself, with no reason.
    WebSocket: class extends WebSocket {
      override close(code?: number, reason?: string | Buffer): void {
        super.close(code, code === MESSAGE_TOO_BIG ? tooBig : reason);
      }
    } as typeof WebSocket,
  });
  return (endpoint, upgrading) =>
    acceptUpgrade(serving, server, upgrading, (link) =>
      new SocketSession(serving, endpoint, apiOf, link).open(protocol),
    );
}

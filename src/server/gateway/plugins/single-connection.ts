import { randomUUID } from "node:crypto";
import { quote, TidemarkError } from "../../../core/errors.ts";
import { limitExceeded } from "../../../core/limits.ts";
import type { AnswerWriter } from "../answer.ts";
import type { Results } from "../answers.ts";
import type { Call, GatewayPlugin } from "../call.ts";
import type { Peer, Serving } from "../endpoint.ts";
import { EventStream } from "../event-stream.ts";
import { shuttingDown } from "../route.ts";

const TOKEN_HEADER = "x-graphql-event-stream-token";
const OPEN_WITHIN_MS = 10_000;
const MAX_ID_LENGTH = 256;

/**
 * The "single connection" mode of GraphQL over SSE: PUT reserves a stream, GET opens it, POST starts an operation on
 * it and DELETE ends one. graphql-sse's own handler queues without bound for a peer that does not read.
 */
export function useSingleConnection(
  { settings, connections, traffic }: Serving,
  { streams, writer }: { streams: Map<string, EventStream>; writer: AnswerWriter },
): GatewayPlugin {
  const targets = new WeakMap<Call, { stream: EventStream; id: string }>();

  function reserve({ caller, address }: Peer): string {
    if (connections.draining) throw shuttingDown();
    const release = traffic.openSocket(caller, address, (error) => stream.end(error));
    const stream = new EventStream(connections);
    const token = randomUUID();
    const timer = setTimeout(() => stream.isOpen || stream.destroy(), OPEN_WITHIN_MS).unref();
    streams.set(token, stream);
    stream.body.once("close", () => {
      clearTimeout(timer);
      streams.delete(token);
      release();
    });
    return token;
  }

  function claim(stream: EventStream, id: unknown, call: Call): void {
    if (typeof id !== "string" || id === "" || id.length > MAX_ID_LENGTH) {
      throw new TidemarkError(
        "BAD_INPUT",
        `extensions.operationId must be a string of 1 to ${MAX_ID_LENGTH} characters.`,
      );
    }
    if (stream.calls.has(id)) throw new TidemarkError("ALREADY_EXISTS", `The operation id ${quote(id)} is in use.`);
    const most = settings.maxSocketOperations;
    if (stream.calls.size >= most)
      throw limitExceeded("maxSocketOperations", `One stream can run ${most} operations at once.`);
    stream.calls.set(id, call);
    targets.set(call, { stream, id });
    call.takesStream = true;
    call.outlivesRequest = true;
  }

  return {
    onRequestParse({ request: { method, headers }, url, serverContext: { call, res }, endResponse, fetchAPI }) {
      const token = headers.get(TOKEN_HEADER) ?? (method === "POST" ? null : url.searchParams.get("token"));
      if (method === "PUT" && !headers.has("content-type")) {
        return endResponse(new fetchAPI.Response(reserve(call.peer as Peer), { status: 201 }));
      }
      if (token === null || (method === "GET" && url.searchParams.has("query"))) return;
      const stream = streams.get(token);
      if (!stream) throw new TidemarkError("NOT_FOUND", "No stream has this token. Reserve one with PUT.");
      if (method === "DELETE") {
        stream.calls.get(url.searchParams.get("operationId") ?? "")?.leave();
        return endResponse(new fetchAPI.Response(""));
      }
      if (call.takesStream) {
        if (stream.isOpen) throw new TidemarkError("ALREADY_EXISTS", "This stream is open already.");
        return endResponse(stream.open(fetchAPI, res));
      }
      return {
        onRequestParseDone: ({ requestParserResult: params }) =>
          claim(stream, Array.isArray(params) ? undefined : params.extensions?.operationId, call),
      };
    },
    onResultProcess({ serverContext: { call }, setResultProcessor }) {
      const target = targets.get(call);
      if (!target) return;
      setResultProcessor((results, fetchAPI) => {
        void target.stream.send(results as Results, call, writer, target.id);
        return new fetchAPI.Response("", { status: 202 });
      }, "text/plain");
    },
  };
}

import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { ExecutionResult } from "graphql";
import { type FetchAPI, isAsyncIterable } from "graphql-yoga";
import { TidemarkError } from "../../../core/errors.ts";
import { Answer, type AnswerWriter, isFailure } from "../answer.ts";
import type { Results } from "../answers.ts";
import { SMALL_BYTES } from "../arrival.ts";
import { isWorthCompressing } from "../body.ts";
import type { Call, CallContext, GatewayPlugin } from "../call.ts";
import type { Serving } from "../endpoint.ts";
import { shownError } from "../errors.ts";
import { EventStream } from "../event-stream.ts";
import { errorHeaders, limitLingering, statusOf } from "../route.ts";

const RESPONSE_TYPE = "application/graphql-response+json";

/** What a plugin, or Yoga itself, may put in `extensions.http`. `spec` marks a status that only some clients get. */
interface HttpHints {
  status?: number;
  headers?: Record<string, string>;
  spec?: boolean;
}

interface Reply {
  status: number;
  headers: Record<string, string>;
  answer: Answer;
}

/** Answers over HTTP, with our statuses, error codes and limits, and with rendered pages as they are. */
export function useResponses({ settings, connections }: Serving, writer: AnswerWriter): GatewayPlugin {
  function refuse(thrown: unknown, { call, req }: CallContext, hints: HttpHints = {}): Reply {
    const error = shownError(thrown, true) ?? new TidemarkError("INTERNAL", "The server failed.");
    const own = call.endpoint.dialect?.refuse(error, req?.headers ?? {});
    return {
      status: hints.status ?? own?.status ?? statusOf(error.code),
      headers: { ...errorHeaders(error), ...hints.headers },
      answer: new Answer([JSON.stringify({ ...own?.members, errors: writer.errorsOf(thrown, call) })]),
    };
  }

  function replyTo(result: ExecutionResult, context: CallContext, takesResponseType: boolean): Reply | Promise<Reply> {
    const failure = isFailure(result) ? result.errors?.[0] : undefined;
    const hints = ((failure ?? result).extensions?.http ?? {}) as HttpHints;
    const chosen = hints.spec ? undefined : hints.status;
    if (failure && (chosen || !context.call.hasBegun)) return refuse(failure, context, hints);
    // GraphQL over HTTP keeps status 200 for clients that know only application/json.
    const status = chosen ?? (failure && takesResponseType ? 400 : 200);
    const replyWith = (answer: Answer): Reply => ({ status, headers: { ...hints.headers }, answer });
    const answer = writer.write(result, context.call);
    return answer instanceof Promise ? answer.then(replyWith) : replyWith(answer);
  }

  async function replyToBatch(results: readonly ExecutionResult[], call: Call): Promise<Reply> {
    let room = settings.maxResponseBytes;
    const answers: Answer[] = [];
    for (const result of results) {
      const answer = await writer.write(result, call, room);
      call.work.note(answer.length);
      room -= answer.length;
      answers.push(answer);
    }
    const pieces = answers.flatMap((answer, at) => [at === 0 ? "[" : ",", ...answer.pieces]);
    return { status: 200, headers: {}, answer: new Answer([...pieces, "]"]) };
  }

  /** Charges an answer until it has been read. Gives a refusal in its place if the caller has no room for it. */
  function holdUntilRead(reply: Reply, context: CallContext): Reply {
    const { call, res } = context;
    if (reply.answer.length <= SMALL_BYTES || !call.peer || !res || res.destroyed) return reply;
    const work = call.work.detached();
    work.hasEffects = call.isMutation;
    res.once("close", () => work.end());
    try {
      work.hold(reply.answer.length);
      return reply;
    } catch (error) {
      return refuse(error, context);
    }
  }

  function respond(results: Results | ExecutionResult[], fetchAPI: FetchAPI, request: Request, context: CallContext) {
    const { call, req, res } = context;
    const accept = request.headers.get("accept") ?? "";
    if (req) limitLingering(req);
    // An SSE client shows nothing of a response that is not a stream, so its refusals are events too.
    const wantsOnlyEvents = call.takesStream && !accept.includes("json");
    if (!Array.isArray(results) && (isAsyncIterable(results) || wantsOnlyEvents || call.isSubscription)) {
      const stream = new EventStream(connections);
      const response = stream.open(fetchAPI, res);
      void stream.send(results, call, writer);
      if (connections.draining) stream.drain();
      return response;
    }
    const takesResponseType = accept.includes(RESPONSE_TYPE);
    const reply = Array.isArray(results) ? replyToBatch(results, call) : replyTo(results, context, takesResponseType);
    const finish = (ready: Reply) => responseOf(ready, fetchAPI, request, context);
    return reply instanceof Promise ? reply.then(finish) : finish(reply);
  }

  function responseOf(reply: Reply, fetchAPI: FetchAPI, request: Request, context: CallContext) {
    const { call, req } = context;
    const takesResponseType = request.headers.get("accept")?.includes(RESPONSE_TYPE);
    call.leave();
    const { status, headers, answer } = holdUntilRead(reply, context);
    const isOutcome = call.hasBegun && answer === reply.answer;
    headers["content-type"] = `${takesResponseType && isOutcome ? RESPONSE_TYPE : "application/json"}; charset=utf-8`;
    if (request.method !== "POST") headers["cache-control"] ??= "no-store";
    if (connections.draining) headers.connection = "close";
    const send = (body: string | Buffer): Response => {
      headers["content-length"] = String(Buffer.byteLength(body));
      return new fetchAPI.Response(body as string, { status, headers });
    };
    if (!req || !isWorthCompressing(req, answer.length))
      return send(answer.length > SMALL_BYTES ? answer.bytes : answer.text);
    headers["content-encoding"] = "gzip";
    return promisify(gzip)(answer.bytes, { level: 1, chunkSize: 256 * 1024 }).then(send);
  }

  return {
    onResultProcess({ request, serverContext, setResultProcessor }) {
      setResultProcessor(
        (results, fetchAPI) => respond(results as Results, fetchAPI, request, serverContext),
        "application/json",
      );
    },
  };
}

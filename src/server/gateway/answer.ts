import { type ExecutionResult, GraphQLError } from "graphql";
import { TidemarkError } from "../../core/errors.ts";
import type { Logger } from "../logger.ts";
import { lengthOf, type Rendered } from "../rendered.ts";
import type { Call } from "./call.ts";
import { causeOf, shownError, standardShape } from "./errors.ts";
import { answerTooLarge, type RenderedPages } from "./rendered-pages.ts";
import { share } from "./sharing.ts";
import { STEP_WEIGHT, StepwiseJson } from "./stepwise-json.ts";

/** A serialised result. Subscribers may share one, so each of its forms is made once. */
export class Answer {
  readonly length: number;
  #text: string | undefined;
  #bytes: Buffer | undefined;

  constructor(readonly pieces: Rendered) {
    this.length = lengthOf(pieces);
  }

  get text(): string {
    this.#text ??= this.pieces.join("");
    return this.#text;
  }

  get bytes(): Buffer {
    if (this.#bytes) return this.#bytes;
    const buffers = this.pieces.map((piece) => (typeof piece === "string" ? Buffer.from(piece) : piece));
    this.#bytes = buffers.length === 1 ? (buffers[0] as Buffer) : Buffer.concat(buffers);
    return this.#bytes;
  }
}

/** True for the result of an operation that could not run, or of a subscription that broke off. */
export function isFailure(result: ExecutionResult): boolean {
  return result.data === undefined && result.errors !== undefined;
}

/** Turns results into JSON for every transport. Plugins have seen the real errors by then; callers get safe ones. */
export class AnswerWriter {
  readonly #ofEvent = new WeakMap<ExecutionResult, Answer | Promise<Answer>>();

  constructor(
    private readonly pages: RenderedPages,
    private readonly options: { logger: Logger; maxResponseBytes: number; hasUserCode: boolean },
  ) {}

  /** It never fails. `room` is what the earlier answers of a batch have left. */
  write(result: ExecutionResult, call: Call, room = this.options.maxResponseBytes): Answer | Promise<Answer> {
    try {
      const answer = this.#serialise(result, call, room);
      return answer instanceof Promise ? answer.catch((error: unknown) => this.failed(error, call)) : answer;
    } catch (error) {
      return this.failed(error, call);
    }
  }

  /** Subscribers that were given the same result object share its answer. No plugin can have changed it since. */
  writeEvent(result: ExecutionResult, call: Call): Answer | Promise<Answer> {
    const serialise = () => this.#serialise(result, call, this.options.maxResponseBytes);
    return this.options.hasUserCode ? serialise() : share(this.#ofEvent, result, serialise);
  }

  /** It fails only for a cause that lies with this caller: that it is over budget, or has gone. */
  #serialise(result: ExecutionResult, call: Call, room: number): Answer | Promise<Answer> {
    const { errors, extensions, ...rest } = result;
    const { http: _http, ...shown } = extensions ?? {};
    const value = {
      errors: errors?.length || isFailure(result) ? this.errorsOf(errors, call) : undefined,
      ...rest,
      extensions: Object.keys(shown).length > 0 ? shown : undefined,
    };
    const unwritable = (error: unknown): Answer => {
      if (error instanceof TidemarkError) throw error;
      // A RangeError says that the text would be longer than it may be, or than a string can be.
      return this.failed(error instanceof RangeError ? answerTooLarge(this.options.maxResponseBytes) : error, call);
    };
    const mostLength = isFailure(result) ? Number.POSITIVE_INFINITY : room;
    try {
      if (call.peer && this.pages.weighMember([value], 0, STEP_WEIGHT) > STEP_WEIGHT) {
        const work = call.work.part();
        const pieces = new StepwiseJson(this.pages, work, mostLength).write(value);
        // Whoever sends the answer charges it as a whole.
        return pieces.finally(() => work.end()).then((written) => new Answer(written), unwritable);
      }
      const answer = new Answer(this.pages.stringify(value));
      return answer.length <= mostLength ? answer : unwritable(new RangeError("The text is too long."));
    } catch (error) {
      return unwritable(error);
    }
  }

  failed(thrown: unknown, call: Call): Answer {
    return new Answer([JSON.stringify({ errors: this.errorsOf(thrown, call) })]);
  }

  /** The `errors` list for one error or several. What a caller must not see is logged and replaced. */
  errorsOf(thrown: unknown, { requestId, endpoint }: Call): object[] {
    const { logger, hasUserCode } = this.options;
    const cause = causeOf(thrown);
    const several: unknown[] = Array.isArray(thrown) ? thrown : cause instanceof OperationFailed ? cause.errors : [];
    let hidden: TidemarkError | undefined;
    return (several.length > 0 ? several : [thrown]).map((each) => {
      let error = shownError(each, hasUserCode);
      if (!error) {
        // One fault in a list's resolver fails every item; the first tells the story.
        if (!hidden) logger.error({ err: causeOf(each), requestId }, "An operation failed");
        hidden ??= new TidemarkError("INTERNAL", "The server failed; its log has the cause.", { requestId });
        error = hidden;
      }
      const { locations, path } =
        each instanceof GraphQLError ? placeOf(each) : { locations: undefined, path: undefined };
      return (endpoint.dialect?.shapeError ?? standardShape)({ error, locations: locations?.slice(0, 10), path });
    });
  }
}

/** A large document's text is dropped once it is parsed, so only its tokens know their lines. */
function placeOf({ nodes, locations, path, source }: GraphQLError): Pick<GraphQLError, "locations" | "path"> {
  if (source?.body !== "") return { locations, path };
  const tokens = nodes?.slice(0, 10).flatMap(({ loc }) => loc?.startToken ?? []);
  return { locations: tokens?.map(({ line, column }) => ({ line, column })), path };
}

/** Carries the errors of a failed result. */
export class OperationFailed extends AggregateError {}

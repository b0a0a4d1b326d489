import {
  type DocumentNode,
  type ExecutionResult,
  GraphQLError,
  type GraphQLSchema,
  getOperationAST,
  validate,
} from "graphql";
import { LRUCache } from "lru-cache";
import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Operation } from "../../graphql/operation.ts";
import type { Logger } from "../../logger.ts";
import type { Settings } from "../../settings/index.ts";
import { Answer } from "./answer.ts";
import { parseDocument } from "./document.ts";
import { documentFailure, executionFailure, InvalidDocument, type ShapeError, standardShape } from "./errors.ts";
import type { Exchange } from "./exchange.ts";
import { Plan } from "./plan.ts";
import type { Variables } from "./variables.ts";

export interface Params {
  readonly query: string;
  readonly variables?: Variables | null | undefined;
  readonly operationName?: string | null | undefined;
}

/** An operation that has passed every check, with its coerced variables. */
export interface Prepared {
  readonly plan: Plan;
  readonly variables: Variables;
}

export type CreateContext = (operation: Operation) => unknown;

interface Parsed {
  readonly document: DocumentNode;
  readonly plans: Map<string, Plan>;
}

export interface ExecutorOptions {
  readonly settings: Settings;
  readonly logger: Logger;
  readonly shapeError?: ShapeError;
}

const NO_VARIABLES: Variables = {};

/** Runs operations on one schema, for any transport, and gives their results as JSON text. */
export class Executor {
  // A parsed document takes about a hundred times the memory of its text.
  readonly #documents = new LRUCache<string, Parsed>({
    maxSize: 256 * 1024,
    maxEntrySize: 64 * 1024,
    sizeCalculation: (_parsed, query) => query.length + 256,
  });
  readonly #shared = new WeakMap<object, Map<Plan, Answer | Promise<Answer>>>();

  constructor(
    readonly schema: GraphQLSchema,
    private readonly options: ExecutorOptions,
  ) {}

  /** Throws if the request is bad; give what it throws to `errorsOf`. */
  prepare({ query, variables, operationName }: Params): Prepared {
    const { document, plans } = this.#documents.get(query) ?? this.#parse(query);
    let plan = plans.get(operationName || "");
    if (!plan) {
      plan = this.#plan(document, operationName || undefined);
      plans.set(operationName || "", plan);
    }
    return { plan, variables: plan.admit(variables ?? NO_VARIABLES) };
  }

  /** Runs a query or a mutation, or resolves one event of a subscription. It never throws. */
  run(prepared: Prepared, exchange: Exchange, createContext: CreateContext, event?: unknown): Answer | Promise<Answer> {
    try {
      const result = prepared.plan.run(event, createContext(exchange), prepared.variables);
      if (!(result instanceof Promise)) return this.#answer(result, exchange);
      return result.then(
        (settled) => this.#answer(settled, exchange),
        (error) => this.failed(error, exchange.requestId),
      );
    } catch (error) {
      return this.failed(error, exchange.requestId);
    }
  }

  /** Starts a subscription. Resolve each of its events with `runEvent`. */
  async subscribe(
    prepared: Prepared,
    exchange: Exchange,
    createContext: CreateContext,
  ): Promise<AsyncIterator<unknown>> {
    const source = await prepared.plan.subscribe(createContext(exchange), prepared.variables);
    if (Symbol.asyncIterator in source) return source[Symbol.asyncIterator]();
    throw source.errors?.[0];
  }

  /** Events with the same `shareKey` object are resolved and serialised once for each document. */
  runEvent(
    prepared: Prepared,
    exchange: Exchange,
    createContext: CreateContext,
    event: unknown,
  ): Answer | Promise<Answer> {
    const shareKey = (event as { shareKey?: object } | null)?.shareKey;
    if (!shareKey || !prepared.plan.shareable) return this.run(prepared, exchange, createContext, event);
    let answers = this.#shared.get(shareKey);
    if (!answers) {
      answers = new Map();
      this.#shared.set(shareKey, answers);
    }
    const answer = answers.get(prepared.plan) ?? this.run(prepared, exchange, createContext, event);
    answers.set(prepared.plan, answer);
    return answer;
  }

  /** The `errors` list for something thrown. What a caller must not see is logged and replaced. */
  errorsOf(thrown: unknown, requestId: string): object[] {
    if (!(thrown instanceof InvalidDocument)) return this.#shape([thrown], requestId);
    return thrown.faults.map(documentFailure).map(this.options.shapeError ?? standardShape);
  }

  /** A result that holds only errors. */
  failed(thrown: unknown, requestId: string): Answer {
    return new Answer([JSON.stringify({ errors: this.errorsOf(thrown, requestId) })]);
  }

  #parse(query: string): Parsed {
    let document: DocumentNode;
    try {
      document = parseDocument(query, this.options.settings);
    } catch (error) {
      throw error instanceof GraphQLError ? new InvalidDocument([error]) : error;
    }
    const faults = validate(this.schema, document, undefined, { maxErrors: 10 });
    if (faults.length > 0) throw new InvalidDocument(faults);
    const parsed = { document, plans: new Map() };
    this.#documents.set(query, parsed);
    return parsed;
  }

  #plan(document: DocumentNode, name: string | undefined): Plan {
    const operation = getOperationAST(document, name);
    if (!operation) {
      const problem = name ? `no operation named ${quote(name)}` : "several operations; name one in operationName";
      throw new TidemarkError("BAD_INPUT", `The document has ${problem}.`);
    }
    if (!this.schema.getRootType(operation.operation)) {
      throw new TidemarkError("BAD_INPUT", `This schema has no ${operation.operation} fields.`);
    }
    return new Plan(this.schema, document, operation, this.options.settings);
  }

  #answer({ data, errors }: ExecutionResult, exchange: Exchange): Answer {
    try {
      const pieces = exchange.serialise(data);
      const shown = errors?.length ? `"errors":${JSON.stringify(this.#shape(errors, exchange.requestId))},` : "";
      pieces[0] = `{${shown}"data":${pieces[0]}`;
      pieces[pieces.length - 1] += "}";
      return new Answer(pieces);
    } catch (error) {
      return this.failed(error, exchange.requestId);
    }
  }

  #shape(errors: readonly unknown[], requestId: string): object[] {
    let hidden: TidemarkError | undefined;
    const hide = (cause: unknown): TidemarkError => {
      // One fault in a list's resolver fails every item; the first tells the story.
      if (!hidden) this.options.logger.error({ err: cause, requestId }, "An operation failed");
      hidden ??= new TidemarkError("INTERNAL", "The server failed; its log has the cause.", { requestId });
      return hidden;
    };
    return errors.map((error) => executionFailure(error, hide)).map(this.options.shapeError ?? standardShape);
  }
}

/** Checks the shape of a request, which came from JSON. */
export function paramsOf(value: unknown): Params {
  if (!isObject(value)) {
    const hint = Array.isArray(value) ? " To batch, give one operation several aliased fields." : "";
    throw new TidemarkError("BAD_INPUT", `A GraphQL request must be a JSON object with a "query".${hint}`);
  }
  const { query, variables, operationName } = value;
  if (typeof query !== "string") throw new TidemarkError("BAD_INPUT", 'The request needs a "query" that is a string.');
  if (variables != null && !isObject(variables)) throw new TidemarkError("BAD_INPUT", '"variables" must be an object.');
  if (operationName != null && typeof operationName !== "string") {
    throw new TidemarkError("BAD_INPUT", '"operationName" must be a string.');
  }
  return { query, variables, operationName };
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

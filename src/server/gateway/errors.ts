import type { IncomingHttpHeaders } from "node:http";
import { GraphQLError, type SourceLocation } from "graphql";
import { type ErrorCode, TidemarkError } from "../../core/errors.ts";

/** An error that is safe to show, and where in the document and the response it arose. */
export interface Failure {
  readonly error: TidemarkError;
  readonly locations?: readonly SourceLocation[] | undefined;
  readonly path?: readonly (string | number)[] | undefined;
}

/** How an endpoint words its errors, if its clients expect another server's way. */
export interface Dialect {
  /** Gives the entry of `errors` for one failure. */
  shapeError(failure: Failure): object;
  /** For a request that is refused before it runs: its status, and what its body has beside `errors`. */
  refuse(error: TidemarkError, headers: IncomingHttpHeaders): { status: number; members: object };
}

export function standardShape({ error, locations, path }: Failure): object {
  return { message: error.message, locations, path, extensions: { ...error.details, code: error.code } };
}

const YOGA_CODES: readonly unknown[] = ["BAD_REQUEST", "GRAPHQL_PARSE_FAILED", "GRAPHQL_VALIDATION_FAILED"];

/** graphql-js repeats the caller's value in its messages, however large. The end often says what was expected. */
export function shorten(message: string): string {
  return message.length > 400 ? `${message.slice(0, 250)} … ${message.slice(-120)}`.toWellFormed() : message;
}

export function causeOf(thrown: unknown): unknown {
  return thrown instanceof GraphQLError && thrown.originalError ? causeOf(thrown.originalError) : thrown;
}

/** What a caller may be told of something thrown, if anything. A user's code throws a GraphQLError to be heard. */
export function shownError(thrown: unknown, hasUserCode: boolean): TidemarkError | undefined {
  const cause = causeOf(thrown);
  if (cause instanceof TidemarkError) return cause;
  if (!(thrown instanceof GraphQLError)) return undefined;
  if (YOGA_CODES.includes(thrown.extensions?.code)) return new TidemarkError("BAD_INPUT", shorten(thrown.message));
  if (!(cause instanceof GraphQLError)) return undefined;
  const { code, http: _http, unexpected, ...details } = cause.extensions ?? {};
  if (unexpected) return undefined;
  if (typeof code === "string") return new TidemarkError(code as ErrorCode, cause.message, details);
  // An argument that holds a variable can only be checked while executing.
  if (cause.message.startsWith('Argument "')) return new TidemarkError("BAD_INPUT", shorten(cause.message));
  return hasUserCode ? new TidemarkError("REFUSED", shorten(cause.message), details) : undefined;
}

/** Yoga's way for an error to choose the response's status. */
export function withStatus(status: number, error: TidemarkError): GraphQLError {
  return new GraphQLError(error.message, { originalError: error, extensions: { http: { status } } });
}

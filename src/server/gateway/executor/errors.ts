import { GraphQLError, type SourceLocation } from "graphql";
import { TidemarkError } from "../../../core/errors.ts";

/** An error that is safe to show, and where in the document and the response it arose. */
export interface Failure {
  readonly error: TidemarkError;
  readonly locations?: readonly SourceLocation[] | undefined;
  readonly path?: readonly (string | number)[] | undefined;
}

/** Gives the entry of `errors` for one failure. */
export type ShapeError = (failure: Failure) => object;

export const standardShape: ShapeError = ({ error, locations, path }) => ({
  message: error.message,
  locations,
  path,
  extensions: { ...error.details, code: error.code },
});

/** A document that is not valid. It may have several faults. */
export class InvalidDocument extends Error {
  constructor(readonly faults: readonly GraphQLError[]) {
    super("The GraphQL document is not valid.");
  }
}

/** graphql-js repeats the caller's value in its messages, however large. The end often says what was expected. */
export function shorten(message: string): string {
  return message.length > 400 ? `${message.slice(0, 250)} … ${message.slice(-120)}`.toWellFormed() : message;
}

export function documentFailure({ originalError, message, locations }: GraphQLError): Failure {
  const error =
    originalError instanceof TidemarkError ? originalError : new TidemarkError("BAD_INPUT", shorten(message));
  return { error, locations: locations?.slice(0, 10) };
}

/** `hide` is given what the caller must not see, and returns what to show instead. */
export function executionFailure(thrown: unknown, hide: (cause: unknown) => TidemarkError): Failure {
  if (!(thrown instanceof GraphQLError)) return { error: thrown instanceof TidemarkError ? thrown : hide(thrown) };
  const { locations, path } = thrown;
  let cause: Error = thrown;
  while (cause instanceof GraphQLError && cause.originalError) cause = cause.originalError;
  if (cause instanceof TidemarkError) return { error: cause, locations, path };
  // An argument that holds a variable can only be checked while executing.
  const isBadArgument = cause instanceof GraphQLError && cause.message.startsWith('Argument "');
  return {
    error: isBadArgument ? new TidemarkError("BAD_INPUT", shorten(cause.message)) : hide(cause),
    locations,
    path,
  };
}

// What a caller is told when an app's code goes wrong.
import { type ErrorCode, TidemarkError } from "../../../../core/errors.ts";
import type { Logger } from "../../../logger.ts";

/** Any other code would make a client send the call again, or blame its own credentials. */
const REJECTIONS: ReadonlySet<ErrorCode> = new Set([
  "BAD_INPUT",
  "FORBIDDEN",
  "NOT_FOUND",
  "ALREADY_EXISTS",
  "CONFLICT",
  "CONDITION_FAILED",
  "REFUSED",
  "LIMIT_EXCEEDED",
]);

const BUGS = [TypeError, ReferenceError, RangeError, SyntaxError, URIError, EvalError, AggregateError];

const PRIVILEGED = new WeakSet<object>();

/** Marks the refusal of something done with the app's rights. Its message may name what the caller cannot read. */
export function privileged(error: unknown): unknown {
  if (error instanceof TidemarkError) PRIVILEGED.add(error);
  return error;
}

export function codeFailure(message: string, details?: object): TidemarkError {
  return new TidemarkError("REFUSED", message, { ...details, reason: "FAILED" });
}

/** Logs the stack, and tells the caller only the kind of error: its text may tell of the server's insides. */
export function hiddenFailure(logger: Logger, label: string, thrown: unknown, details?: object): TidemarkError {
  logger.error({ err: thrown }, `${label} failed`);
  const kind = thrown instanceof Error ? thrown.name : "an error";
  return codeFailure(`${label} failed with ${kind}. The server's log has the details.`, details);
}

/** For what a mutator or a function threw. Code that devices run too has no secret to give away. */
export function rejectionOf(logger: Logger, label: string, thrown: unknown, isServerOnly: boolean): TidemarkError {
  if (thrown instanceof TidemarkError) return refusalOf(logger, label, thrown);
  const isOnPurpose =
    typeof thrown === "string" ||
    (thrown instanceof Error && !("code" in thrown) && !BUGS.some((kind) => thrown instanceof kind));
  const message = thrown instanceof Error ? thrown.message : String(thrown instanceof Object ? "" : thrown);
  if (isOnPurpose) {
    logger.info({ err: thrown }, `${label} refused a call`);
    return new TidemarkError("REFUSED", message, { reason: "REFUSED" });
  }
  const hidden = hiddenFailure(logger, label, thrown);
  return isServerOnly || !(thrown instanceof Error) ? hidden : codeFailure(message);
}

function refusalOf(logger: Logger, label: string, error: TidemarkError): TidemarkError {
  const code = REJECTIONS.has(error.code) ? error.code : "REFUSED";
  if (PRIVILEGED.has(error)) {
    logger.warn({ err: error }, `${label} was refused a read or a write`);
    return new TidemarkError(code, `${label} failed with ${error.code}. The server's log has the details.`);
  }
  // The other details are about changes and containers that the caller never named.
  const { reason, limit, issues } = error.details;
  return new TidemarkError(code, error.message, { reason, limit, issues });
}

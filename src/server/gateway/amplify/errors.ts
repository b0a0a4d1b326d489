// AppSync's error shape. What DataStore does with a failed write depends on `errorType` and on the exact `message`.
import { type ErrorCode, isPassing, type TidemarkError } from "../../../core/errors.ts";
import type { Dialect, Failure } from "../errors.ts";
import { statusOf } from "../route.ts";

/** The only failure after which DataStore keeps a write and sends it again. */
export const NETWORK_ERROR = "Network Error";

const ERROR_TYPES: Readonly<Record<ErrorCode, string>> = {
  BAD_INPUT: "ValidationException",
  UNAUTHENTICATED: "UnauthorizedException",
  FORBIDDEN: "Unauthorized",
  NOT_FOUND: "ConditionalCheckFailedException",
  ALREADY_EXISTS: "ConditionalCheckFailedException",
  CONFLICT: "ConflictUnhandled",
  CONDITION_FAILED: "ConditionalCheckFailedException",
  REFUSED: "Refused",
  CURSOR_EXPIRED: "BadRequestException",
  SEQUENCE_GAP: "BadRequestException",
  SYNC_DISABLED: "SyncDisabled",
  LIMIT_EXCEEDED: "LimitExceededException",
  RATE_LIMITED: "ThrottlingException",
  UNAVAILABLE: "ServiceUnavailable",
  INTERNAL: "InternalFailure",
};

/** True if the same request can succeed later, with a renewed token at most. */
export function isTemporary({ code, details }: TidemarkError): boolean {
  return (
    isPassing(code) || details.outcome === "UNKNOWN" || (code === "UNAUTHENTICATED" && details.reason === "EXPIRED")
  );
}

function errorTypeOf({ code, details }: TidemarkError): string {
  // A container that is not shared with the caller, rather than a missing row.
  if (code === "NOT_FOUND" && "container" in details) return "Unauthorized";
  // DataStore cannot run its conflict handler without the server's row.
  if (code === "CONFLICT" && !details.row) return ERROR_TYPES.CONDITION_FAILED;
  return ERROR_TYPES[code] ?? code;
}

function shapeError({ error, locations, path }: Failure): object {
  const { row, record: _native, changeIndex: _index, ...details } = error.details;
  const temporary = isTemporary(error);
  return {
    message: temporary ? NETWORK_ERROR : error.message,
    errorType: errorTypeOf(error),
    data: row ?? null,
    errorInfo: temporary ? { cause: error.message } : null,
    path: path ?? null,
    locations,
    extensions: { ...details, code: error.code },
  };
}

export const appSyncDialect: Dialect = {
  shapeError,
  refuse(error, headers) {
    const temporary = isTemporary(error);
    // DataStore takes a 401 on a sync for "no rows", and would not ask again with its renewed token.
    const retries = isPassing(error.code) || (temporary && isDataStore(headers["x-amz-user-agent"]));
    // On a failed status DataStore reads only the top-level `message`.
    const members = { message: temporary ? NETWORK_ERROR : error.message };
    return { status: retries ? 503 : statusOf(error.code), members };
  },
};

/** Whether Amplify's user agent says that DataStore is calling. */
export function isDataStore(userAgent: unknown): boolean {
  return typeof userAgent === "string" && /\bdatastore\b/i.test(userAgent);
}

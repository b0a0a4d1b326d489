import { type DestinationStream, type Logger, pino } from "pino";
import type { Settings } from "./settings/index.ts";

export type { Logger };

const SECRET_FIELDS = ["authorization", "apiKey", "adminKey", "secret", "token", "password", "databaseUrl"];

/** JSON lines on stderr. Log an error as `{ err }`. */
export function createLogger(
  settings: Pick<Settings, "logLevel">,
  destination: DestinationStream = process.stderr,
): Logger {
  return pino(
    {
      level: settings.logLevel,
      base: { pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      redact: SECRET_FIELDS.flatMap((field) => [field, `*.${field}`]),
      serializers: { err: describeError },
    },
    destination,
  );
}

/** Only known fields: a driver's error may carry its connection, password included. */
function describeError(error: unknown, depth = 0): object {
  if (!(error instanceof Error)) return { message: withoutPasswords(String(error)) };
  return {
    type: error.name,
    code: "code" in error ? error.code : undefined,
    message: withoutPasswords(error.message),
    stack: error.stack && withoutPasswords(error.stack),
    cause: error.cause !== undefined && depth < 3 ? describeError(error.cause, depth + 1) : undefined,
  };
}

export function withoutPasswords(text: string): string {
  return text.replace(/(:\/\/[^\s:/@]*):[^\s/]*@/g, "$1:***@");
}

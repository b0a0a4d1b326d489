// DataStore checks every value that it receives, and one bad value stops its sync. So each test here accepts nothing
// that the client would refuse, and all that it could save.
import { isIP } from "node:net";
import type { Json } from "../../../core/model.ts";

export interface Scalar {
  accepts(value: unknown): boolean;
  /** Shown for a required field that holds no valid value. */
  empty: Json;
  /** Whose filter operators it takes. */
  comparesAs: "ID" | "String" | "Int" | "Float" | "Boolean";
  /** For messages and introspection. */
  expected: string;
}

const DATE = String.raw`\d{4}-\d{2}-\d{2}`;
const TIME = String.raw`\d{2}:\d{2}(:\d{2}([.,]\d+)?)?`;
const ZONE = String.raw`(Z|[+-]\d{2}:\d{2}(:\d{2})?)?`;
const HOST_LABEL = /^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/i;

function text(expected: string, empty: string, test: (value: string) => boolean): Scalar {
  return { accepts: (value) => typeof value === "string" && test(value), empty, comparesAs: "String", expected };
}

function pattern(expected: string, empty: string, source: string): Scalar {
  const whole = new RegExp(`^${source}$`);
  return text(expected, empty, (value) => whole.test(value));
}

function isEmail(value: string): boolean {
  const [user = "", host, extra] = value.split("@", 3);
  if (host === undefined || extra !== undefined) return false;
  return /^[\w.!#$%&'*+/=?^`{|}~-]+$/.test(user) && host.split(".").every((label) => HOST_LABEL.test(label));
}

export function isJsonText(value: string): boolean {
  try {
    JSON.parse(value);
    return true;
  } catch {
    return false;
  }
}

const isInt = (value: unknown) => typeof value === "number" && (value | 0) === value;
const isTimestamp = (value: unknown) => typeof value === "number" && Number.isSafeInteger(value) && value >= 0;

export const SCALARS: ReadonlyMap<string, Scalar> = new Map<string, Scalar>([
  ["ID", { ...text("a string", "", () => true), comparesAs: "ID" }],
  ["String", text("a string", "", () => true)],
  ["Int", { accepts: isInt, empty: 0, comparesAs: "Int", expected: "a 32-bit integer" }],
  ["Float", { accepts: Number.isFinite, empty: 0, comparesAs: "Float", expected: "a number" }],
  [
    "Boolean",
    { accepts: (value) => typeof value === "boolean", empty: false, comparesAs: "Boolean", expected: "a boolean" },
  ],
  ["AWSDate", pattern("a date such as 2031-02-03", "1970-01-01", DATE + ZONE)],
  ["AWSTime", pattern("a time such as 04:05:06.789", "00:00", TIME + ZONE)],
  [
    "AWSDateTime",
    pattern("a date and time such as 2031-02-03T04:05:06Z", "1970-01-01T00:00:00.000Z", `${DATE}T${TIME}${ZONE}`),
  ],
  ["AWSTimestamp", { accepts: isTimestamp, empty: 0, comparesAs: "Float", expected: "a whole number from 0 up" }],
  ["AWSEmail", text("an email address", "missing@invalid", isEmail)],
  ["AWSJSON", text("a string that holds JSON", "{}", isJsonText)],
  ["AWSURL", text("an absolute URL", "about:blank", (value) => URL.canParse(value))],
  ["AWSPhone", pattern("a phone number of digits, spaces and hyphens", "00", String.raw`\+?\d[\d\s-]+`)],
  ["AWSIPAddress", text("an IPv4 or IPv6 address", "0.0.0.0", (value) => isIP(value) !== 0)],
]);

/** Whether a date or time that has the right shape also exists. Only writes are held to this. */
export function isOnCalendar(type: string, value: string): boolean {
  if (type === "AWSDate" || type === "AWSDateTime") {
    const day = value.slice(0, 10);
    const parsed = new Date(day);
    if (Number.isNaN(parsed.getTime()) || !parsed.toISOString().startsWith(day)) return false;
  }
  const time = type === "AWSTime" ? value : type === "AWSDateTime" ? value.slice(11) : "00:00";
  return /^([01]\d|2[0-3]):[0-5]\d(?!:(6[1-9]|[7-9]))/.test(time);
}

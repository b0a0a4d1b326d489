// Conditional requests, ranges, and what keeps an upload from running as a page of this server.
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from "node:http";
import { quote, TidemarkError } from "../../../core/errors.ts";
import { isMediaType, isTime } from "../../../core/files/node.ts";

export function etagOf(contentHash: string): string {
  return `"${contentHash}"`;
}

/** A bare hash is taken too, as people type it. */
function lists(header: string, contentHash: string | null | undefined, weakCounts: boolean): boolean {
  if (contentHash === undefined) return false;
  const tags = header.split(",").map((tag) => (weakCounts ? tag.trim().replace(/^W\//, "") : tag.trim()));
  return tags.some((tag) => tag === "*" || (contentHash !== null && [contentHash, etagOf(contentHash)].includes(tag)));
}

/** `contentHash` is null for a folder, and undefined where there is nothing. */
export function checkIfMatch(headers: IncomingHttpHeaders, contentHash: string | null | undefined): void {
  const wanted = headers["if-match"];
  if (wanted === undefined || lists(wanted, contentHash, false)) return;
  const found = contentHash === undefined ? "there is no such file" : "the file has other content";
  throw new TidemarkError("CONDITION_FAILED", `If-Match does not hold: ${found}.`, { contentHash });
}

export function matchesNoneMatch(headers: IncomingHttpHeaders, contentHash: string | null | undefined): boolean {
  const unwanted = headers["if-none-match"];
  return unwanted !== undefined && lists(unwanted, contentHash, true);
}

/** The bytes from `start` up to `end`. Several ranges, or a malformed one, get the whole file, as HTTP allows. */
export function rangeOf(
  headers: IncomingHttpHeaders,
  { contentHash, size }: { contentHash: string; size: number },
): { start: number; end: number } | "whole" | "unsatisfiable" {
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)\s*$/i.exec(headers.range ?? "") ?? [];
  const isStale = headers["if-range"] !== undefined && headers["if-range"] !== etagOf(contentHash);
  if (isStale || (!first && !last) || (first && last && Number(last) < Number(first))) return "whole";
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(size, Number(last) + 1) : size;
  return start < end ? { start, end } : "unsatisfiable";
}

/** Types that browsers show without running anything. All else is a download, though an `<img>` still shows SVG. */
const SHOWN = /^(image\/(png|jpeg|gif|webp|avif|bmp)|(audio|video)\/[\w.-]+|text\/plain)( *;[^,]*)?$/i;

export function contentHeaders(name: string, mediaType: string, asDownload: boolean): OutgoingHttpHeaders {
  const encoded = encodeURIComponent(name).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return {
    "content-type": mediaType,
    "content-disposition": `${asDownload || !SHOWN.test(mediaType) ? "attachment" : "inline"}; filename*=UTF-8''${encoded}`,
    "content-security-policy":
      "sandbox; default-src 'none'; img-src data:; media-src 'self'; style-src 'unsafe-inline'",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "cross-origin",
    "referrer-policy": "no-referrer",
  };
}

export function mediaTypeIn({ "content-type": type }: IncomingHttpHeaders): string | null {
  // curl sends the form type unless told otherwise.
  if (!type || type === "application/x-www-form-urlencoded") return null;
  if (/^multipart\/form-data\b/i.test(type)) {
    throw new TidemarkError("BAD_INPUT", "The body is a form. Send the file's own bytes as the body.");
  }
  if (isMediaType(type)) return type;
  throw new TidemarkError("BAD_INPUT", `Content-Type ${quote(type)} is not of the form type/subtype.`);
}

export function modifiedAtIn(headers: IncomingHttpHeaders): number | undefined {
  const text = headers["x-modified-at"];
  if (typeof text !== "string") return undefined;
  if (/^-?\d+$/.test(text) && isTime(Number(text))) return Number(text);
  throw new TidemarkError("BAD_INPUT", `X-Modified-At must be milliseconds since 1970; got ${quote(text)}.`);
}

import type { ReactNode } from "react";
import { formatBytes } from "../../core/limits.ts";
import type { Json } from "../../core/model.ts";
import { draftOf } from "./draft.ts";

/** More than any table cell can show. */
const BRIEF_LENGTH = 300;

/** Shows a value as text, on one line unless `whole`. */
export function Value({ value, whole }: { value: Json | undefined; whole?: boolean }): ReactNode {
  if (value === undefined) return whole ? <span className="value missing">not set</span> : null;
  if (value === "") return <span className="value missing">empty text</span>;
  const { type, text } = draftOf(value, whole ? 2 : 0);
  if (whole) return <span className={`value whole ${type}`}>{text}</span>;
  const brief =
    type === "bytes"
      ? formatBytes(Math.floor((text.replace(/={1,2}$/, "").length * 3) / 4))
      : text.length > BRIEF_LENGTH
        ? `${text.slice(0, BRIEF_LENGTH)}…`
        : text;
  return <span className={`value ${type}`}>{brief}</span>;
}

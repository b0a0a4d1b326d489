import type { Json, SyncRecord } from "../../core/model.ts";
import { draftOf } from "../values/draft.ts";

export interface Column {
  field: string;
  title: string;
  width: number;
  stretch?: boolean;
}

/** Records with more fields than this show the rest when they are opened. */
export const MAX_COLUMNS = 40;

/** The fields met so far, in the order of meeting, each with its first value. It only grows, so columns stay put. */
export type Samples = ReadonlyMap<string, Json>;

export function withSamples(samples: Samples, records: readonly SyncRecord[]): Samples {
  let grown: Map<string, Json> | undefined;
  for (const { id, data } of records) {
    for (const [field, value] of Object.entries({ id, ...data })) {
      const known = grown ?? samples;
      if (known.has(field) || known.size > MAX_COLUMNS + 1) continue;
      grown = (grown ?? new Map(samples)).set(field, value);
    }
  }
  return grown ?? samples;
}

export function columnsOf(samples: Samples): Column[] {
  const fields = [...samples].slice(0, MAX_COLUMNS + 1).map(([field, value]): Column => {
    const { type, text } = draftOf(value, 0);
    const roomy = field !== "id" && (type === "text" || type === "json");
    const characters = Math.max(field.length + 3, type === "bytes" ? 0 : text.length + 2, roomy ? 14 : 8);
    return {
      field,
      title: field,
      width: Math.min(24 + characters * 7.5, field === "id" ? 240 : 280),
      stretch: field !== "id",
    };
  });
  return [
    ...fields,
    { field: "_version", title: "Version", width: 90 },
    { field: "_lastChangedAt", title: "Changed", width: 136 },
  ];
}

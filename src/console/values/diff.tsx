import type { ReactNode } from "react";
import type { Json, JsonObject } from "../../core/model.ts";
import { getField } from "../../core/values.ts";
import { sameValue } from "./field-drafts.ts";
import { Value } from "./value.tsx";

export interface Difference {
  field: string;
  /** The value that gave way. Undefined where the field is not set. */
  from: Json | undefined;
  to: Json | undefined;
}

export function differences(before: JsonObject, after: JsonObject): Difference[] {
  return [...new Set([...Object.keys(after), ...Object.keys(before)])]
    .map((field) => ({ field, from: getField(before, field), to: getField(after, field) }))
    .filter(({ from, to }) => !sameValue(from, to));
}

export function Diff({
  headings,
  rows,
}: {
  headings: readonly [from: string, to?: string];
  rows: readonly Difference[];
}): ReactNode {
  return (
    <table className="diff">
      <thead>
        <tr>
          {["Field", ...headings].map((heading) => (
            <th key={heading} scope="col">
              {heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(({ field, from, to }) => (
          <tr key={field}>
            <th scope="row">{field}</th>
            <td className={from === undefined ? "" : "removed"}>
              <Value whole value={from} />
            </td>
            {headings.length > 1 && (
              <td className={to === undefined ? "" : "added"}>
                <Value whole value={to} />
              </td>
            )}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

// Carries a record's provenance through one edit, so that a stale change conflicts as it would have before.
import type { Provenance } from "../../merge/provenance.ts";
import type { FieldEdit } from "./edits.ts";

type StoredStamps = NonNullable<Provenance[3]>;
type StoredStamp = StoredStamps[number];

export function editStamps(stamps: StoredStamps, edit: FieldEdit): StoredStamps {
  switch (edit.kind) {
    case "swap":
      return stamps.map(([field, ...rest]) => [
        field === edit.one ? edit.other : field === edit.other ? edit.one : field,
        ...rest,
      ]);
    case "fill":
    case "keep":
      return stamps;
    case "drop":
      return stamps.filter(([field]) => field !== edit.field);
    case "convert": {
      const others = stamps.filter(([field]) => !edit.inputs.includes(field) && !edit.outputs.includes(field));
      const [latest, ...earlier] = stamps.filter(([field]) => edit.inputs.includes(field)).sort((a, b) => b[1] - a[1]);
      if (!latest) return others;
      // Each output shows every input, and so the changes of other writers too.
      const [, version, position, writer, blended = 0] = latest;
      const foreign = Math.max(blended, ...earlier.map((stamp) => (stamp[3] === writer ? (stamp[4] ?? 0) : stamp[1])));
      return [...others, ...edit.outputs.map((field): StoredStamp => [field, version, position, writer, foreign, 0])];
    }
  }
}

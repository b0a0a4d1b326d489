import type { Filter } from "../../core/model.ts";
import type { Builder } from "./builder.ts";

export type FilterRefs = ReturnType<typeof defineFilter>;

export function defineFilter(builder: Builder) {
  const FilterInput = builder.inputRef<Filter, false>("Filter");

  FilterInput.implement({
    description:
      "Every part that is given must hold. `field` is a name or a dotted path; id, _version, _createdAt, _createdBy and _lastChangedAt work too.",
    fields: (t) => ({
      and: t.field({ type: [FilterInput] }),
      or: t.field({ type: [FilterInput] }),
      not: t.field({ type: FilterInput }),
      field: t.string(),
      eq: t.field({ type: "JSON" }),
      ne: t.field({ type: "JSON" }),
      lt: t.field({ type: "JSON" }),
      le: t.field({ type: "JSON" }),
      gt: t.field({ type: "JSON" }),
      ge: t.field({ type: "JSON" }),
      between: t.field({ type: ["JSON"] }),
      in: t.field({ type: ["JSON"], required: { list: false, items: false } }) as never,
      beginsWith: t.string(),
      contains: t.field({ type: "JSON" }),
      notContains: t.field({ type: "JSON" }),
      exists: t.boolean(),
    }),
  });

  return { FilterInput };
}

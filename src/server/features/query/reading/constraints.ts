// What a filter says for certain about single fields. It only narrows the candidates: the evaluator has the last word.
import type { Filter, Json } from "../../../../core/model.ts";

export interface Constraint {
  /** The field has one of these values. */
  points?: readonly Json[];
  /** Its value is of this one's kind, and no lower. */
  from?: { value: Json; inclusive: boolean };
  to?: { value: Json; inclusive: boolean };
  prefix?: string;
}

export type Constraints = ReadonlyMap<string, Constraint>;

export function constraintsOf(filter: Filter | null | undefined, found = new Map<string, Constraint>()): Constraints {
  if (!filter) return found;
  const add = (field: string, part: Constraint) => {
    const known = found.get(field);
    if (known?.points && part.points && known.points.length <= part.points.length) return;
    found.set(field, { ...known, ...part });
  };
  const { field, eq, gt, ge, lt, le, between, beginsWith } = filter;
  if (field != null) {
    if (eq !== undefined) add(field, { points: [eq] });
    if (filter.in) add(field, { points: filter.in });
    if (between) add(field, { from: bound(between[0] as Json, true), to: bound(between[1] as Json, true) });
    if (ge !== undefined) add(field, { from: bound(ge, true) });
    if (gt !== undefined) add(field, { from: bound(gt, false) });
    if (le !== undefined) add(field, { to: bound(le, true) });
    if (lt !== undefined) add(field, { to: bound(lt, false) });
    if (beginsWith != null) add(field, { prefix: beginsWith });
  }
  for (const part of filter.and ?? []) constraintsOf(part, found);
  if (filter.or?.length === 1) constraintsOf(filter.or[0], found);
  else if (filter.or) {
    const branches = filter.or.map((branch) => constraintsOf(branch));
    for (const name of branches[0]?.keys() ?? []) {
      const lists = branches.map((branch) => branch.get(name)?.points);
      if (lists.every((points) => points !== undefined)) add(name, { points: lists.flat(1) });
    }
  }
  return found;
}

function bound(value: Json, inclusive: boolean): Constraint["from"] {
  return { value, inclusive };
}

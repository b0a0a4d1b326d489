import type { ListEdit } from "./definition/types/records.ts";
import { badInput, quote } from "./errors.ts";
import type { Json } from "./model.ts";
import { encodeValue } from "./values.ts";

/** What `editList` makes of a field's value. An absent field is an empty list. */
export function editedList(field: string, value: Json | undefined, edit: ListEdit): Json[] {
  const list = value ?? [];
  if (!Array.isArray(list)) throw badInput(`Field ${quote(field)} is not a list.`);
  const within = (index: number, max: number) => {
    if (Number.isInteger(index) && index >= 0 && index <= max) return index;
    throw badInput(`${index} is outside the list ${quote(field)}, which has ${list.length} items.`);
  };
  const last = list.length - 1;
  if ("insert" in edit) {
    if (!Array.isArray(edit.insert)) throw badInput('"insert" takes a list of values.');
    const at = within(edit.at ?? list.length, list.length);
    return [...list.slice(0, at), ...(encodeValue(edit.insert) as Json[]), ...list.slice(at)];
  }
  const edited = [...list];
  if ("remove" in edit) {
    const at = within(edit.remove, last);
    edited.splice(at, within(edit.count ?? 1, list.length - at));
  } else {
    const moved = edited.splice(within(edit.move, last), 1);
    edited.splice(within(edit.to, last), 0, ...moved);
  }
  return edited;
}

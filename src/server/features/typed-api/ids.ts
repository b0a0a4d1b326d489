// A record's id is unique only within its container, and GraphQL caches key an object by its type and its `id`. So
// this API puts the container's id in front, and takes either form.
import { quote, TidemarkError } from "../../../core/errors.ts";
import { isContainerId } from "../../engine/containers/directory.ts";

export function fullId(containerId: string, recordId: string): string {
  return `${containerId}/${recordId}`;
}

/** Undefined for a plain id. */
export function containerOfId(id: string): string | undefined {
  const head = id.slice(0, Math.max(id.indexOf("/"), 0));
  return isContainerId(head) ? head : undefined;
}

export function plainId(containerId: string, id: string): string {
  const named = containerOfId(id);
  if (named === undefined) return id;
  if (named === containerId) return id.slice(named.length + 1);
  throw new TidemarkError("BAD_INPUT", `The id ${quote(id)} is of another container than ${quote(containerId)}.`);
}

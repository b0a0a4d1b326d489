import { TidemarkError } from "../../core/errors.ts";
import type { Limits } from "../../core/limits.ts";
import type { ContainerKind } from "../../core/model.ts";
import { checkName } from "../../core/values.ts";
import { ONLY_COLLECTION } from "./commit/changes.ts";

/** A part of a container: a collection, a record, or a file or folder. With no member, all of it. */
export interface Target {
  collection?: string | null | undefined;
  id?: string | null | undefined;
  path?: string | null | undefined;
}

/** Returns the target with its collection filled in, where the container has only one. */
export function checkTarget(target: Target, kind: ContainerKind, what: string, limits: Limits): Required<Target> {
  const { id = null, path = null } = target;
  const collection = target.collection ?? (id === null ? null : (ONLY_COLLECTION[kind] ?? null));
  if (collection !== null) checkName(collection, `${what}'s collection`, limits);
  if (id !== null) checkName(id, `${what}'s id`, limits);
  if (id !== null && collection === null) throw new TidemarkError("BAD_INPUT", `${what} has an id but no collection.`);
  if (path !== null && (kind !== "FILES" || collection !== null)) {
    throw new TidemarkError("BAD_INPUT", `${what} may have a path only in a FILES container, and then nothing else.`);
  }
  return { collection, id, path };
}

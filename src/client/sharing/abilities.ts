// What the user's role allows, as far as the device knows it. Pure.
import { quote, TidemarkError } from "../../core/errors.ts";
import { ATTACHMENTS_COLLECTION } from "../../core/model.ts";
import type { Ability } from "../api/sharing.ts";
import type { Meta } from "../replica/entries.ts";

/** Why the server would refuse any write to the collection or, without one, to every collection. */
export function writeRefusal({ description, refused }: Meta, collection?: string): TidemarkError | undefined {
  if (!description) return refused && new TidemarkError(refused.code, refused.message);
  const { role, writableCollections: writable } = description;
  if (role === "VIEWER") return new TidemarkError("FORBIDDEN", "Writing needs the role EDITOR; yours is VIEWER.");
  // An attachment has the rights of its record, whose collection the server looks up.
  const isOrdinary = collection !== undefined && collection !== ATTACHMENTS_COLLECTION;
  if (!isOrdinary || !writable || writable.includes(collection)) return undefined;
  return new TidemarkError("FORBIDDEN", `Writing to ${quote(collection)} needs the role EDITOR there.`);
}

/** A container that the server has yet to describe can be read and written, but not managed. */
export function can(meta: Meta, ability: Ability, collection?: string): boolean {
  if (ability === "read") return meta.description !== null || !meta.refused;
  if (ability === "write") return !writeRefusal(meta, collection);
  return ability === "manage" && meta.description?.role === "OWNER";
}

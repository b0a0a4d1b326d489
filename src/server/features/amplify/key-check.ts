import { recordName } from "../../../core/change.ts";
import { quote, TidemarkError } from "../../../core/errors.ts";
import { getField } from "../../../core/values.ts";
import type { Draft } from "../../engine/model.ts";
import { keyParts, storedName } from "./keys.ts";
import type { ModelSchema } from "./schema/model.ts";

/** Refuses a write, from any API, that would leave a record's id at odds with its model's primary key. */
export function checkKeys(schema: ModelSchema, draft: Draft): void {
  for (const { before, after } of draft.writes.values()) {
    const model = schema.models.get(after.collection);
    if (!model || after._deleted) continue;
    const parts = keyParts(schema, model, after.id);
    const isNew = !before || before._deleted;
    const contradicts = model.key.some((name, at) => {
      const stored = storedName(model, name) ?? name;
      const value = getField(after.data, stored);
      // What was there before the schema came is no fault of this write.
      return value !== undefined && value !== parts?.[at] && (isNew || value !== getField(before.data, stored));
    });
    if (contradicts || (!parts && isNew)) {
      const form = quote(model.key.join("#"));
      throw new TidemarkError(
        "BAD_INPUT",
        `${recordName(after)}: the id of a ${model.name} must be its key, ${form}, which cannot change.`,
      );
    }
  }
}

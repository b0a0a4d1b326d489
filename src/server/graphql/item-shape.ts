import { perField, selectedIn } from "../features/models/selection.ts";
import { isPlainField, type RecordShape } from "../store/record-json.ts";

/**
 * The fields that a page's `items` selects, if they are all plain, so that the store can render them and GraphQL need
 * not visit each record. Aliases, directives and relations take the ordinary way.
 */
export const itemShape = perField(({ fieldNodes, fragments }): RecordShape | undefined => {
  const [items] = selectedIn(fieldNodes, fragments, (name) => name === "items") ?? [];
  const names = items?.parts.map(({ name }) => name);
  return names?.every(isPlainField) ? names : undefined;
});

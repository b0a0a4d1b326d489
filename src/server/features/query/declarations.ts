// Checks what a collection declares for queries: its indexes, its relations and the size of its schema.
import { quote, TidemarkError } from "../../../core/errors.ts";
import { META_FIELDS } from "../../../core/field.ts";
import { formatBytes, type Limits, limitExceeded } from "../../../core/limits.ts";
import type { Relation } from "../../../core/model.ts";
import { MAX_SORT_FIELDS } from "../../../core/sort.ts";
import { checkName, checkValue, utf8Length } from "../../../core/values.ts";
import type { CollectionConfig } from "../../store/container.ts";

type DeclarationLimits = Limits & { readonly maxIndexes: number; readonly maxSchemaBytes: number };

export function checkDeclarations(
  { name, indexes, relations, schema }: CollectionConfig,
  limits: DeclarationLimits,
): void {
  const collection = `Collection ${quote(name)}`;
  for (const [what, { length }] of Object.entries({ indexes, relations })) {
    if (length > limits.maxIndexes) {
      throw limitExceeded("maxIndexes", `${collection} declares ${length} ${what}; the limit is ${limits.maxIndexes}.`);
    }
  }
  for (const { fields } of indexes) {
    if (fields.length === 0 || fields.length > MAX_SORT_FIELDS || new Set(fields).size < fields.length) {
      throw new TidemarkError("BAD_INPUT", `${collection}: an index needs 1 to ${MAX_SORT_FIELDS} different fields.`);
    }
    for (const field of fields) checkName(field, "An indexed field's name", limits);
  }
  const names = new Set<string>();
  for (const relation of relations) {
    checkName(relation.name, "A relation's name", limits);
    const problem = names.has(relation.name) ? "is declared twice" : problemWith(relation, limits);
    if (problem) throw new TidemarkError("BAD_INPUT", `${collection}: relation ${quote(relation.name)} ${problem}.`);
    names.add(relation.name);
  }
  // A schema takes about two levels to describe one level of a record.
  checkValue(schema, { maxRecordDepth: 2 * limits.maxRecordDepth + 4 }, `The schema of ${quote(name)}`);
  const bytes = utf8Length(JSON.stringify(schema));
  if (bytes > limits.maxSchemaBytes) {
    const message = `The schema of ${quote(name)} is ${formatBytes(bytes)}; the limit is ${formatBytes(limits.maxSchemaBytes)}.`;
    throw limitExceeded("maxSchemaBytes", message);
  }
}

function problemWith(
  { kind, collection, field, through, otherField, onDelete, allowedByParent }: Relation,
  limits: Limits,
) {
  checkName(collection, "A relation's collection", limits);
  checkName(field, "A relation's field", limits);
  if (kind === "MANY_TO_MANY") {
    if (through == null || otherField == null) return 'needs "through" and "otherField"';
    checkName(through, 'A relation\'s "through"', limits);
    checkName(otherField, 'A relation\'s "otherField"', limits);
    if (otherField === field) return 'needs "field" and "otherField" to differ';
  } else if (through != null || otherField != null) return 'takes "through" and "otherField" only as MANY_TO_MANY';
  if (field !== "id" && META_FIELDS.includes(field)) return `cannot keep an id in "${field}"`;
  if (allowedByParent && onDelete !== "CASCADE" && onDelete !== "UNSET") {
    return 'takes "allowedByParent" only with onDelete CASCADE or UNSET';
  }
  if (onDelete === "UNSET" && (field === "id" || field.includes(".")))
    return "can UNSET only a top-level field of the data";
  return undefined;
}

import { bytes, milliseconds, whole } from "./setting.ts";

export const querySettings = {
  maxSkip: whole(100_000, "The largest `skip` of a query. Cursors have no limit."),
  maxQueryBytes: bytes(64 * 1024 * 1024, "The memory that one query may use for sort values or related records."),
  maxConcurrentScans: whole(4, "Long queries that run at once. More wait their turn; short queries never do."),
  maxIndexes: whole(32, "The most indexes, and the most relations, that one collection may declare."),
  maxCascadeChanges: whole(
    100_000,
    "The most records that the deletions of one commit may cascade to, or whose rights it may change through `via`.",
  ),
  maxInheritedBytes: bytes(64 * 1024, "The size of the names that one record's row rules read through `via`."),
  maxSchemaBytes: bytes(64 * 1024, "The size of a collection's JSON Schema."),
  schemaTimeoutMs: milliseconds(250, "How long checking one record against a JSON Schema may take."),
};

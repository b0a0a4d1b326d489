import { DEFAULT_LIMITS as DEFAULTS, type Limits } from "../../core/limits.ts";
import { bytes, type Setting, whole } from "./setting.ts";

/** A request or a page has to fit in one JavaScript string. */
const AS_ONE_STRING = { max: 500 * 1024 * 1024 };

export const limitSettings = {
  maxRecordBytes: bytes(DEFAULTS.maxRecordBytes, "The largest record, as JSON.", AS_ONE_STRING),
  maxRecordDepth: whole(DEFAULTS.maxRecordDepth, "How deep a record's values may nest.", { max: 500 }),
  maxRequestBytes: bytes(DEFAULTS.maxRequestBytes, "The largest request body or socket message.", AS_ONE_STRING),
  maxPageBytes: bytes(DEFAULTS.maxPageBytes, "The size at which a page is cut.", AS_ONE_STRING),
  maxCommitChanges: whole(DEFAULTS.maxCommitChanges, "The most changes in one commit."),
  maxPushCommits: whole(DEFAULTS.maxPushCommits, "The most commits in one push."),
  maxPageSize: whole(DEFAULTS.maxPageSize, "The largest `limit` or `first` of a page."),
  maxNameBytes: bytes(DEFAULTS.maxNameBytes, "The longest id, collection name, alias or key."),
  maxFilterTerms: whole(DEFAULTS.maxFilterTerms, "The most terms in a filter."),
  maxFilterDepth: whole(DEFAULTS.maxFilterDepth, "How deep a filter may nest.", { max: 100 }),
  maxFilterValues: whole(DEFAULTS.maxFilterValues, "The most values in a filter's `in`."),
} satisfies Record<keyof Limits, Setting<number>>;

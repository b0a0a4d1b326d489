// Deterministic records of about 300 bytes of JSON, and the check that they came back intact.
import { createHash } from "node:crypto";

const FIELDS = ["id", "owner", "title", "body", "done", "version"];

export function makeRecord(index, version = 1) {
  const noise = createHash("shake256", { outputLength: 96 }).update(`${index}/${version}`).digest("hex");
  return {
    id: `r${String(index).padStart(8, "0")}`,
    owner: `user-${index % 100}`,
    title: `Record number ${index}`,
    body: noise,
    done: index % 3 === 0,
    version,
  };
}

export const makeRecords = (count) => Array.from({ length: count }, (_, index) => makeRecord(index));

/** Throws unless `actual` holds exactly the `expected` records, once each, in any order. */
export function verify(actual, expected) {
  if (actual.length !== expected.length) throw new Error(`expected ${expected.length} records, got ${actual.length}`);
  const byId = new Map(actual.map((record) => [record.id, record]));
  for (const wanted of expected) {
    const found = byId.get(wanted.id);
    if (!found) throw new Error(`record ${wanted.id} is missing`);
    const field = FIELDS.find((name) => found[name] !== wanted[name]);
    if (field) throw new Error(`record ${wanted.id} has the wrong ${field}`);
  }
}

import { readRows } from "../../src/transfer/read.ts";

/** A source that comes in pieces of `size` bytes, so that every boundary is tried. */
export function sourceOf(name: string, content: string | Uint8Array, size = 64 * 1024) {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  return {
    name,
    async *open() {
      for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
    },
  };
}

export async function read(name: string, content: string | Uint8Array, { size = undefined, ...options } = {}) {
  const result = { records: [], bad: [], notices: [] };
  const onNotice = (message) => result.notices.push(message);
  for await (const batch of readRows(sourceOf(name, content, size), { ...options, onNotice })) {
    for (const row of batch) {
      if ("problem" in row) result.bad.push(`${row.line}: ${row.problem}`);
      else result.records.push({ id: row.id, ...row.data, ...(row.deleted && { _deleted: true }) });
    }
  }
  return result;
}

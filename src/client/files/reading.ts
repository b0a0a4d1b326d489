// The forms in which files and attachments reach the app.
import { stable } from "../listeners.ts";

export async function blobOf(blocks: AsyncIterable<Uint8Array>, mediaType: string | null | undefined): Promise<Blob> {
  const parts: BlobPart[] = [];
  for await (const bytes of blocks) parts.push(new Blob([bytes as BlobPart]));
  return new Blob(parts, { type: mediaType ?? "" });
}

export function streamOf(blocks: AsyncGenerator<Uint8Array>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await blocks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    async cancel() {
      await blocks.return(undefined);
    },
  });
}

/** Keeps the earlier object of each entry that has not changed, and the earlier list if none has. */
export function stableList<Entry extends { id: string }>(last: Entry[] | undefined, entries: Entry[]): Entry[] {
  const known = new Map(last?.map((entry) => [entry.id, entry]));
  const next = entries.map((entry) => stable(known.get(entry.id), entry));
  return last?.length === next.length && next.every((entry, at) => entry === last[at]) ? last : next;
}

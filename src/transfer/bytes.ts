import { type Source, unreadable } from "./row.ts";

const NOT_TEXT: [signature: number[], advice: string][] = [
  [[0x50, 0x4b, 0x03, 0x04], "a ZIP archive or a workbook (.xlsx, .ods). Unpack it, or save the sheet as CSV"],
  [[0xd0, 0xcf, 0x11, 0xe0], "an Excel workbook (.xls). Save the sheet as CSV"],
  [[0x25, 0x50, 0x44, 0x46, 0x2d], "a PDF. Import reads JSON, NDJSON and CSV"],
];

export function startsWith(bytes: Uint8Array, signature: readonly number[]): boolean {
  return signature.every((byte, index) => bytes[index] === byte);
}

export async function firstBytes(source: Source, count: number): Promise<Uint8Array> {
  const head = new Uint8Array(count);
  let length = 0;
  for await (const chunk of source.open()) {
    const part = chunk.subarray(0, count - length);
    head.set(part, length);
    length += part.length;
    if (length === count) break;
  }
  return head.subarray(0, length);
}

/** The source's content, unpacked if it is gzip. Refuses the kinds of file that are often mistaken for CSV. */
export async function unpacked(source: Source): Promise<Source> {
  const head = await firstBytes(source, 8);
  const advice = NOT_TEXT.find(([signature]) => startsWith(head, signature))?.[1];
  if (advice) throw unreadable(`The file is ${advice}.`);
  return startsWith(head, [0x1f, 0x8b]) ? { name: source.name, open: () => gunzip(source.open()) } : source;
}

async function* gunzip(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const { readable, writable } = new DecompressionStream("gzip");
  const reader = readable.getReader();
  const writer = writable.getWriter();
  let readFailure: unknown;
  // Each write is awaited, since a pipe would let Node's stream take in the whole file at once.
  const feeding = (async () => {
    for await (const chunk of chunks) await writer.write(chunk as Uint8Array<ArrayBuffer>);
    await writer.close();
  })().catch((error: unknown) => {
    readFailure = error;
    return writer.abort(error).catch(() => {});
  });
  try {
    for (let piece = await reader.read(); !piece.done; piece = await reader.read()) yield piece.value;
    await feeding;
  } catch (error) {
    throw unreadable(`The gzip file is damaged or cut short: ${((readFailure ?? error) as Error).message}.`);
  } finally {
    await reader.cancel().catch(() => {});
  }
}

/** Reads a browser's `File`, or any other `Blob`. */
export function blobSource(name: string, blob: Blob): Source {
  const size = 64 * 1024;
  return {
    name,
    async *open() {
      for (let at = 0; at < blob.size; at += size) yield new Uint8Array(await blob.slice(at, at + size).arrayBuffer());
    },
  };
}

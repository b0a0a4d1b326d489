import { TidemarkError } from "../../core/errors.ts";
import { blocksOf, fillFrom } from "../../core/files/chunker.ts";
import type { Block } from "../../core/files/content.ts";
import { hashBlock } from "../../core/files/hash.ts";
import { isMediaType, isTime } from "../../core/files/node.ts";
import { ignore } from "../../protocol/timing.ts";
import type { FileSource, PutOptions } from "./api.ts";
import type { Copies } from "./copies.ts";

const WRITES_AT_ONCE = 8;

export function describeSource(
  source: FileSource,
  options: PutOptions,
): { mediaType: string | null; modifiedAt: number } {
  const { type, lastModified } = (source instanceof Blob ? source : {}) as Partial<File>;
  const mediaType = options.mediaType ?? (type || null);
  const modifiedAt = Math.round(Number(options.modifiedAt ?? lastModified ?? Date.now()));
  if (mediaType !== null && !isMediaType(mediaType)) {
    throw new TidemarkError(
      "BAD_INPUT",
      `mediaType must be of the form type/subtype; got ${JSON.stringify(mediaType)}.`,
    );
  }
  if (!isTime(modifiedAt))
    throw new TidemarkError("BAD_INPUT", "modifiedAt must be a Date, or milliseconds since 1970.");
  return { mediaType, modifiedAt };
}

/** Cuts the source into blocks, and writes them to a copy on this device. */
export async function storeSource(
  source: FileSource,
  copies: Copies,
  name: string,
  signal?: AbortSignal,
): Promise<Block[]> {
  const whole = typeof source === "string" || source instanceof ArrayBuffer || ArrayBuffer.isView(source);
  // A Blob takes its bytes at once, so the caller may use its buffer again.
  const input = whole ? new Blob([source as BlobPart]) : source;
  const blocks: Block[] = [];
  const writes: Promise<void>[] = [];
  const chunks = chunksOf(input);
  try {
    for await (const bytes of blocksOf(fillFrom(chunks), input instanceof Blob ? input.size : undefined)) {
      signal?.throwIfAborted();
      const hash = await hashBlock(bytes);
      const write = copies.writeBlock(name, blocks.length, bytes);
      write.catch(ignore);
      writes.push(write);
      blocks.push({ hash, size: bytes.length });
      if (writes.length >= WRITES_AT_ONCE) await writes.shift();
    }
    await Promise.all(writes);
    signal?.throwIfAborted();
    return blocks;
  } finally {
    await Promise.allSettled([...writes, chunks.return(undefined)]);
  }
}

async function* chunksOf(
  source: Blob | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const stream = source instanceof Blob ? source.stream() : source;
  const isStream = stream instanceof ReadableStream;
  if (!isStream && typeof stream?.[Symbol.asyncIterator] !== "function") throw notBytes();
  for await (const chunk of isStream ? readerOf(stream) : stream) {
    if (!(chunk instanceof Uint8Array)) throw notBytes();
    yield chunk;
  }
}

/** Safari's streams are not iterable. */
async function* readerOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    await reader.cancel();
  }
}

function notBytes(): TidemarkError {
  return new TidemarkError("BAD_INPUT", "A file's content must be a Blob, a string, bytes, or a stream of bytes.");
}

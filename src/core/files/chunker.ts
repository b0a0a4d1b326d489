// Content-defined chunking with a gear hash. Content hashes depend on where the cuts fall, so the sizes, the table
// and the test for a cut are a stored format and can never change.

export const MIN_BLOCK_BYTES = 192 * 1024;
export const MAX_BLOCK_BYTES = 1024 * 1024;
const WINDOW_BYTES = 2 * MAX_BLOCK_BYTES;
/** Each step shifts the hash by one bit, so it depends on this many bytes alone. */
const HASHED_BYTES = 32;

const GEAR = Int32Array.from({ length: 256 }, (_, byte) => {
  let mixed = Math.imul(byte + 1, 0x9e3779b1);
  mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return mixed ^ (mixed >>> 16);
});

/** Where the block that begins at `start` ends, or -1 if that is not within `bytes`. */
function findCut(bytes: Uint8Array, start: number): number {
  const earliest = start + MIN_BLOCK_BYTES;
  const end = Math.min(bytes.length, start + MAX_BLOCK_BYTES);
  if (earliest >= end) return -1;
  const gear = GEAR;
  let hash = 0;
  let at = earliest - HASHED_BYTES;
  for (; at < earliest; at++) hash = ((hash << 1) + (gear[bytes[at] as number] as number)) | 0;
  // Unrolled, since this loop is most of the cost of chunking.
  for (; at + 4 <= end; at += 4) {
    hash = ((hash << 1) + (gear[bytes[at] as number] as number)) | 0;
    if (hash >>> 16 === 0) return at + 1;
    hash = ((hash << 1) + (gear[bytes[at + 1] as number] as number)) | 0;
    if (hash >>> 16 === 0) return at + 2;
    hash = ((hash << 1) + (gear[bytes[at + 2] as number] as number)) | 0;
    if (hash >>> 16 === 0) return at + 3;
    hash = ((hash << 1) + (gear[bytes[at + 3] as number] as number)) | 0;
    if (hash >>> 16 === 0) return at + 4;
  }
  for (; at < end; at++) {
    hash = ((hash << 1) + (gear[bytes[at] as number] as number)) | 0;
    if (hash >>> 16 === 0) return at + 1;
  }
  return end - start === MAX_BLOCK_BYTES ? end : -1;
}

/** Copies the next bytes to the start of `into`, and gives their number: 0 at the end. */
export type Fill = (into: Uint8Array) => number | Promise<number>;

/** The blocks of some content, in memory from `allocate`. Empty content has none. `expectedBytes` only saves memory. */
export async function* blocksOf(
  fill: Fill,
  expectedBytes = WINDOW_BYTES,
  allocate = allocateFresh,
): AsyncGenerator<Uint8Array> {
  let rest: Uint8Array = new Uint8Array(0);
  for (let room = Math.min(expectedBytes + 1, WINDOW_BYTES), ended = false; !ended; room = WINDOW_BYTES) {
    const window = allocate(rest.length + room);
    window.set(rest);
    let filled = rest.length;
    while (!ended && filled < window.length) {
      const count = await fill(window.subarray(filled));
      filled += count;
      ended = count === 0;
    }
    const bytes = window.subarray(0, filled);
    let start = 0;
    for (let cut = findCut(bytes, 0); cut !== -1; cut = findCut(bytes, start)) {
      yield bytes.subarray(start, cut);
      start = cut;
    }
    rest = bytes.subarray(start);
  }
  if (rest.length > 0) yield rest;
}

/** Node can skip clearing memory that is about to be written over. */
function allocateFresh(bytes: number): Uint8Array {
  return globalThis.Buffer?.allocUnsafe(bytes) ?? new Uint8Array(bytes);
}

export function fillFrom(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Fill {
  const iterator = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  let rest: Uint8Array = new Uint8Array(0);
  return async (into) => {
    while (rest.length === 0) {
      const next = await iterator.next();
      if (next.done) return 0;
      rest = next.value;
    }
    const count = Math.min(rest.length, into.length);
    into.set(rest.subarray(0, count));
    rest = rest.subarray(count);
    return count;
  };
}

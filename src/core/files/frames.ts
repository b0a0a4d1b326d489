// Blocks on the wire and in packs: each is its line of a block list, followed by its bytes.
import { joinBytes } from "../bytes.ts";
import { TidemarkError } from "../errors.ts";
import { type Block, decodeBlockList, encodeBlockList, LIST_ENTRY_LENGTH } from "./content.ts";

export { joinBytes };

/** The most blocks that one request may name or carry. */
export const MAX_REQUEST_BLOCKS = 4096;
export const FRAME_HEADER_BYTES = LIST_ENTRY_LENGTH;

/** `hash` is only what the sender says. The bytes stay in the pieces that they came in, to save a copy. */
export interface Frame extends Block {
  pieces: Uint8Array[];
}

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** The frames as one run of pieces. */
export function encodeFrames(frames: readonly Frame[]): Uint8Array[] {
  const headers = encoder.encode(encodeBlockList(frames));
  return frames.flatMap(({ pieces }, at) => [
    headers.subarray(at * FRAME_HEADER_BYTES, (at + 1) * FRAME_HEADER_BYTES),
    ...pieces,
  ]);
}

/** Yields the frames that each chunk completes. */
export async function* decodeFrames(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Frame[]> {
  let block: Block | undefined;
  let pieces: Uint8Array[] = [];
  let wanted = FRAME_HEADER_BYTES;
  for await (const chunk of chunks) {
    const frames: Frame[] = [];
    for (let at = 0; at < chunk.length; ) {
      const piece = chunk.subarray(at, at + wanted);
      pieces.push(piece);
      at += piece.length;
      wanted -= piece.length;
      if (wanted > 0) break;
      if (block) frames.push({ hash: block.hash, size: block.size, pieces });
      block = block ? undefined : decodeHeader(joinBytes(pieces));
      wanted = block ? block.size : FRAME_HEADER_BYTES;
      pieces = [];
    }
    if (frames.length > 0) yield frames;
  }
  if (block || pieces.length > 0) throw new TidemarkError("BAD_INPUT", "The body ends in the middle of a block.");
}

function decodeHeader(bytes: Uint8Array): Block | undefined {
  try {
    return decodeBlockList(decoder.decode(bytes))[0];
  } catch (cause) {
    const message = "A block must follow a line with its SHA-256, a space, and its size (up to 1 MiB) in seven digits.";
    throw new TidemarkError("BAD_INPUT", message, {}, { cause });
  }
}

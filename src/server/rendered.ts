/** Ready-made JSON, in pieces. A large piece stays in the bytes that the database gave, which saves decoding it. */
export type Rendered = readonly (string | Buffer)[];

/** In characters for text, and in bytes for bytes. */
export function lengthOf(pieces: Rendered): number {
  let length = 0;
  for (const piece of pieces) length += piece.length;
  return length;
}

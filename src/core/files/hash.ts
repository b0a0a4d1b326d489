import { sha256 } from "@noble/hashes/sha2.js";

// Asked for at run time, so that bundlers for browsers never see an import of Node's.
const native = globalThis.process?.getBuiltinModule?.("node:crypto");

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

/** SHA-256, in lower-case hexadecimal. */
export function hashNow(data: Uint8Array | string): string {
  if (native) return native.hash("sha256", data);
  return toHex(sha256(typeof data === "string" ? new TextEncoder().encode(data) : data));
}

export function hashPieces(pieces: readonly Uint8Array[]): string {
  if (pieces.length === 1) return hashNow(pieces[0] as Uint8Array);
  const hash = native?.createHash("sha256") ?? sha256.create();
  for (const piece of pieces) hash.update(piece);
  return toHex(hash.digest());
}

/** The same, and much faster in browsers, but for pages on plain HTTP, which have no `crypto.subtle`. */
export async function hashBlock(bytes: Uint8Array): Promise<string> {
  if (native || !globalThis.crypto?.subtle) return hashNow(bytes);
  return toHex(new Uint8Array(await crypto.subtle.digest("SHA-256", bytes as Uint8Array<ArrayBuffer>)));
}

export function isHash(text: unknown): text is string {
  return typeof text === "string" && /^[0-9a-f]{64}$/.test(text);
}

function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => HEX[byte]).join("");
}

const ALPHABET = "0123456789abcdefghjkmnpqrstvwxyz";
const RANDOM_LENGTH = 16;

let pool: Uint8Array = new Uint8Array(0);
let used = 0;
let lastTime = -1;
const codes: number[] = [];

/**
 * 26 characters, laid out as a ULID in lower case: the time in milliseconds, so that new records are neighbours in an
 * index, then 80 random bits. Nothing depends on the time being right.
 */
export function newId(): string {
  const now = Date.now();
  if (now !== lastTime) {
    lastTime = now;
    for (let i = 9, rest = Math.max(now, 0); i >= 0; i--, rest = Math.floor(rest / 32)) {
      codes[i] = ALPHABET.charCodeAt(rest % 32);
    }
  }
  if (used === pool.length) {
    pool = crypto.getRandomValues(new Uint8Array(RANDOM_LENGTH * 256));
    used = 0;
  }
  for (let i = 0; i < RANDOM_LENGTH; i++) codes[10 + i] = ALPHABET.charCodeAt((pool[used++] as number) % 32);
  return String.fromCharCode(...codes);
}

/** The id of the container that is created with a key, given the key's SHA-256 digest. */
export function containerIdOf(digest: Uint8Array): string {
  return `c_${Array.from(digest.subarray(0, 16), (byte) => ALPHABET[byte % 32]).join("")}`;
}

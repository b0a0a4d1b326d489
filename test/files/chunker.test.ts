import fc from "fast-check";
import { expect, test } from "vitest";
import { blocksOf, fillFrom, MAX_BLOCK_BYTES, MIN_BLOCK_BYTES } from "../../src/core/files/chunker.ts";
import { contentOf, decodeBlockList, encodeBlockList } from "../../src/core/files/content.ts";
import { decodeFrames, encodeFrames, joinBytes } from "../../src/core/files/frames.ts";
import { cleanPath, conflictName, windowsFault } from "../../src/core/files/paths.ts";
import { MiB, noise, sha256 } from "./support.ts";

function* piecesOf(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

async function chunk(bytes, pieceSize = 65_536, expectedBytes = undefined) {
  const blocks = [];
  for await (const block of blocksOf(fillFrom(piecesOf(bytes, pieceSize)), expectedBytes)) {
    blocks.push({ hash: sha256(block), size: block.length });
  }
  return blocks;
}

test("the cuts are a stored format, and never change", async () => {
  expect(contentOf(await chunk(noise(4 * MiB))).contentHash).toMatchInlineSnapshot(
    `"e50911ac35f1832807391200c8917d8ac1228c859e24f9be30f1e12e22ffde9d-15"`,
  );
});

test("the cuts depend on the content alone, not on how it arrives", async () => {
  const sizes = [0, 1, MIN_BLOCK_BYTES, MIN_BLOCK_BYTES + 1, MiB, 2 * MiB, 2 * MiB + 1, 5_000_000];
  const cases = [fc.constantFrom(...sizes), fc.integer({ min: 5000, max: 3 * MiB }), fc.nat(3 * MiB)] as const;
  const property = fc.asyncProperty(...cases, async (size, pieceSize, expectedBytes) => {
    const bytes = noise(size, size);
    const blocks = await chunk(bytes, pieceSize, expectedBytes);
    expect(blocks).toEqual(await chunk(bytes));
    expect(contentOf(blocks).size).toBe(size);
    expect(decodeBlockList(encodeBlockList(blocks))).toEqual(blocks);
  });
  await fc.assert(property, { numRuns: 25, seed: 1 });
});

test("content with no cut point is cut at the largest size", async () => {
  const blocks = await chunk(Buffer.alloc(3 * MiB + 5));
  expect(blocks.map(({ size }) => size)).toEqual([MAX_BLOCK_BYTES, MAX_BLOCK_BYTES, MAX_BLOCK_BYTES, 5]);
});

test("an inserted byte changes one block", async () => {
  const bytes = noise(8 * MiB);
  const known = new Set((await chunk(bytes)).map(({ hash }) => hash));
  for (const at of [0, 1_234_567, 8 * MiB]) {
    const edited = await chunk(Buffer.concat([bytes.subarray(0, at), Buffer.from("x"), bytes.subarray(at)]));
    expect(edited.filter(({ hash }) => !known.has(hash))).toHaveLength(1);
  }
});

test("frames survive being split anywhere, and a cut body is refused", async () => {
  const contents = ["a", "hello", "x".repeat(200)];
  const frames = contents.map((text) => ({ hash: sha256(text), size: text.length, pieces: [Buffer.from(text)] }));
  const wire = Buffer.concat(encodeFrames(frames));
  const decode = async (bytes, size) => {
    const found = [];
    for await (const batch of decodeFrames(piecesOf(bytes, size))) found.push(...batch);
    return found.map(({ pieces }) => Buffer.from(joinBytes(pieces)).toString());
  };
  for (let size = 1; size < 90; size++) expect(await decode(wire, size)).toEqual(contents);
  await expect(decode(wire.subarray(0, -1), 50)).rejects.toThrow("middle of a block");
});

test("a path has one spelling, and cannot climb", () => {
  expect(cleanPath("/a//cafe\u0301/")).toBe("a/caf\u00e9");
  for (const path of ["a/../b", "..", "./a", "a\0b", "\ud800", "x".repeat(1025)]) {
    expect(() => cleanPath(path)).toThrow("In the path");
  }
  expect(() => cleanPath("a/".repeat(129))).toThrow("128 deep");
});

test("a conflict copy keeps its extension, and a name that disks can hold", () => {
  expect(conflictName("a.tar.gz", 0)).toBe("a.tar (conflict 1970-01-01).gz");
  expect(conflictName(".env", 0, 2)).toBe(".env (conflict 1970-01-01 2)");
  expect(Buffer.byteLength(conflictName(`${"😀".repeat(62)}.txt`, 0))).toBeLessThanOrEqual(255);
});

test("names that Windows cannot hold are told apart from those that it can", () => {
  for (const name of ["a:b", "a\\b", "CON", "nul.txt", "end.", "end ", "a\nb"])
    expect(windowsFault(name)).toBeDefined();
  for (const name of ["console.txt", ".git", "a b", "é"]) expect(windowsFault(name)).toBeUndefined();
});

import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../src/core/limits.ts";
import { readArchive, writeArchive } from "../../src/server/features/backup/archive.ts";
import { restoreBackup } from "../../src/server/features/backup/restore.ts";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { parseJson } from "../../src/server/gateway/json-text.ts";
import { newFiles } from "../files/support.ts";
import { commit, newStore } from "../operations/stores.ts";
import { tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { mutationsOf, oddValue, runs, variantsOf } from "./arbitraries.ts";

test("a request's JSON is taken exactly when its integers come back with the same digits", () => {
  const integer = fc.oneof(fc.bigInt(), fc.bigInt({ min: -(2n ** 54n), max: 2n ** 54n }));
  const property = fc.property(oddValue, integer, oddValue, (before, number, after) => {
    const text = `[${JSON.stringify(before)},${number},${JSON.stringify(after)}]`;
    const parse = () => parseJson(Buffer.from(text), DEFAULT_LIMITS);
    if (JSON.stringify(JSON.parse(text)) === text) expect(JSON.stringify(parse())).toBe(text);
    else expect(parse).toThrow("$int");
  });
  fc.assert(property, runs(2000));
});

describe("a backup", () => {
  const file = join(tempDirectory(), "backup.tar");
  const entries = [];
  let whole: Buffer;
  let target;

  beforeAll(async () => {
    const store = await newStore("sqlite");
    const server = await startServer({ data: store.data });
    await commit(server, await server.newContainer(), { id: "a", set: { n: 1 } });
    await (await newFiles(server)).put("a.txt", "text");
    await server.close();
    await takeBackup(store, file);
    whole = readFileSync(file);
    for await (const entry of readArchive(file)) entries.push(entry);
    target = await newStore("sqlite");
  });

  /** True if it was restored. A refusal must be a one-line message, and leave no database. */
  async function restores(): Promise<boolean> {
    rmSync(target.data, { recursive: true, force: true });
    const refusal = await restoreBackup(target, file).then(
      () => undefined,
      (error) => error,
    );
    if (refusal) expect(refusal.name, refusal.stack).toMatch(/^(Tidemark|Startup)Error$/);
    expect(existsSync(join(target.data, "tidemark.db"))).toBe(!refusal);
    return !refusal;
  }

  test("with any bytes changed is refused", async () => {
    const property = fc.asyncProperty(mutationsOf(whole), async (bytes) => {
      writeFileSync(file, bytes);
      return (await restores()) === bytes.equals(whole);
    });
    await fc.assert(property, runs(150));
  });

  test("with a damaged archive under a matching digest is refused or restored, never a crash", async () => {
    const archive = whole.subarray(0, whole.lastIndexOf("\nsha256:"));
    const property = fc.asyncProperty(mutationsOf(archive), async (bytes) => {
      writeFileSync(
        file,
        Buffer.concat([bytes, Buffer.from(`\nsha256:${createHash("sha256").update(bytes).digest("hex")}\n`)]),
      );
      await restores();
    });
    await fc.assert(property, runs(80));
  });

  test("with an odd value in its header or rows is refused or restored, never a crash", async () => {
    const variants = entries.flatMap(({ name, bytes }, at) => {
      if (name.startsWith("packs/")) return [];
      const [unpack, pack] = name.endsWith(".gz") ? [gunzipSync, gzipSync] : [String, Buffer.from];
      const arbitrary = variantsOf(JSON.parse(unpack(bytes))).map((odd) =>
        entries.with(at, { name, bytes: pack(JSON.stringify(odd)) }),
      );
      return { arbitrary, weight: at === 0 ? 8 : 1 };
    });
    const property = fc.asyncProperty(fc.oneof(...variants), async (odd) => {
      rmSync(file);
      await writeArchive(file, odd);
      await restores();
    });
    await fc.assert(property, runs(80));
  });
});

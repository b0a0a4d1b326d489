// The files that `import` was given, as sources that can be read twice.
import { createReadStream, createWriteStream, mkdtempSync, rmSync } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { quote, TidemarkError } from "../core/errors.ts";
import { formatOfName, type Source } from "../transfer/row.ts";

export interface InputFile extends Source {
  size: number;
}

async function onDisk(path: string, name = path): Promise<InputFile> {
  return { name, size: (await stat(path)).size, open: () => createReadStream(path) };
}

/** A pipe can be read only once, so it is copied to a temporary file. */
async function spooled(stream: Readable, name: string): Promise<InputFile> {
  const directory = mkdtempSync(join(tmpdir(), "tidemark-import-"));
  process.once("exit", () => rmSync(directory, { recursive: true, force: true }));
  process.once("SIGINT", () => process.exit(130));
  await pipeline(stream, createWriteStream(join(directory, "input")));
  return onDisk(join(directory, "input"), name);
}

/** DynamoDB exports a table as a folder of parts, beside manifests that hold no rows. */
async function inFolder(folder: string): Promise<InputFile[]> {
  const names = (await readdir(folder, { recursive: true })).filter(
    (name) => formatOfName(name) && !/^(\.|manifest-(files|summary)\.)/.test(basename(name)),
  );
  if (names.length === 0) throw new TidemarkError("NOT_FOUND", `${quote(folder)} holds no JSON, NDJSON or CSV file.`);
  return Promise.all(names.sort().map((name) => onDisk(join(folder, name))));
}

export async function inputFiles(path: string): Promise<InputFile[]> {
  if (path === "-") return [await spooled(process.stdin, "standard input")];
  const found = await stat(path).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "ENOENT" ? new TidemarkError("NOT_FOUND", `There is no file ${JSON.stringify(path)}.`) : error;
  });
  if (found.isDirectory()) return inFolder(path);
  return [found.isFile() ? await onDisk(path) : await spooled(createReadStream(path), path)];
}

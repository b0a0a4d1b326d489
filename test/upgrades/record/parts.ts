import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export interface Part {
  /** Where in the release it goes. */
  folder: string;
  /** One of its files, which shows that it has been recorded. */
  proof: string;
  record(target: string, scratch: string): Promise<void>;
}

/** Records the parts that the release lacks, and never replaces a file. Gives their names. */
export async function recordMissing(release: string, parts: Record<string, Part>): Promise<string[]> {
  const missing = Object.entries(parts).filter(([, { folder, proof }]) => !existsSync(join(release, folder, proof)));
  if (missing.length === 0) {
    throw new Error(`${release} is already recorded, and a release never changes. Raise the version in package.json.`);
  }
  for (const [, { folder, record }] of missing) {
    const work = mkdtempSync(join(tmpdir(), "tidemark-release-"));
    const [target, scratch] = [join(work, "target"), join(work, "scratch")];
    for (const directory of [target, scratch]) mkdirSync(directory);
    await record(target, scratch);
    cpSync(target, join(release, folder), { recursive: true, force: false, errorOnExist: true });
    rmSync(work, { recursive: true });
  }
  return missing.map(([name]) => name);
}

import { readFileSync } from "node:fs";
import { join } from "node:path";
import ignore from "ignore";
import { nameOf } from "../../core/files/paths.ts";
import { hasCode } from "./failures.ts";

export const IGNORE_FILE = ".tidemarkignore";
/** Downloads into another file system, mounted inside the folder, pass through a file that starts like this. */
export const TEMPORARY_PREFIX = ".tidemark-tmp-";
/** What file managers leave behind. It does not keep a deleted folder from going. */
export const LITTER = new Set([".DS_Store", "Thumbs.db", "desktop.ini"]);

export type IsIgnored = (path: string, isFolder: boolean) => boolean;

/** The patterns in the folder's ignore file, then those given, in the syntax of .gitignore. */
export function readIgnoreRules(root: string, patterns: readonly string[]): IsIgnored {
  const lines = [...readLines(join(root, IGNORE_FILE)), ...patterns].map((line) => line.normalize("NFC"));
  const rules = lines.some(Boolean) ? ignore({ ignorecase: false, allowRelativePaths: true }).add(lines) : undefined;
  return (path, isFolder) => {
    const name = nameOf(path);
    if (LITTER.has(name) || name.startsWith(TEMPORARY_PREFIX)) return true;
    return rules?.ignores(isFolder ? `${path}/` : path) ?? false;
  };
}

/** PowerShell's `>` writes UTF-16, and a pattern that is misread would upload what it should keep back. */
function readLines(file: string): string[] {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    if (hasCode(error, "ENOENT", "EISDIR")) return [];
    throw error;
  }
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  const isMisread = text.includes("\ufffd");
  return (isMisread ? new TextDecoder("windows-1252").decode(bytes) : text).split(/\r\n?|\n/);
}

/** By the first byte of a byte order mark. */
function encodingOf([first]: Buffer): string {
  if (first === 0xff) return "utf-16le";
  return first === 0xfe ? "utf-16be" : "utf-8";
}

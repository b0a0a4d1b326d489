import { quote, TidemarkError } from "../errors.ts";
import { limitExceeded } from "../limits.ts";
import { utf8Length } from "../values/check.ts";

/** Room for the longest name of any common file system, which is 255 UTF-16 units. */
export const MAX_NAME_BYTES = 1024;
export const MAX_DEPTH = 128;

/** Why no file or folder can have this name, if none can. */
export function nameFault(name: string): string | undefined {
  if (name === "") return "is empty";
  if (name === "." || name === "..") return "stands for a folder, and is not a name";
  if (name.includes("/")) return "holds a slash";
  if (name.includes("\0") || !name.isWellFormed()) return "holds NUL or a lone surrogate";
  if (utf8Length(name) > MAX_NAME_BYTES) return `is longer than ${MAX_NAME_BYTES} bytes`;
  if (name !== name.normalize("NFC")) return "is not in Unicode form NFC";
  return undefined;
}

/** The names in a caller's path, in NFC. Leading, trailing and doubled slashes mean nothing; the root has no names. */
export function splitPath(path: string): string[] {
  if (typeof path !== "string") throw new TidemarkError("BAD_INPUT", `A path must be a string; got ${typeof path}.`);
  const names = path.normalize("NFC").split("/").filter(Boolean);
  if (names.length > MAX_DEPTH) throw tooDeep(`The path ${quote(path)}`);
  for (const name of names) {
    const fault = nameFault(name);
    if (fault) throw new TidemarkError("BAD_INPUT", `In the path ${quote(path)}, ${quote(name)} ${fault}.`);
  }
  return names;
}

export function tooDeep(what: string): TidemarkError {
  return limitExceeded("fileDepth", `${what} is nested more than ${MAX_DEPTH} deep`);
}

/** The one spelling of a path: `a/b`, or "" for the root. The functions below take and give this form. */
export function cleanPath(path: string): string {
  return splitPath(path).join("/");
}

export function joinPath(folder: string, name: string): string {
  return folder === "" ? name : `${folder}/${name}`;
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** True for `folder` itself too. */
export function isUnder(path: string, folder: string): boolean {
  return folder === "" || (path.startsWith(folder) && (path.length === folder.length || path[folder.length] === "/"));
}

export function encodePath(path: string): string {
  return path.split("/").map(encodeURIComponent).join("/");
}

/** `report (conflict 2026-01-02).txt`, then `report (conflict 2026-01-02 2).txt`. It fits in 255 bytes. */
export function conflictName(name: string, time: number, attempt = 1): string {
  const dot = name.lastIndexOf(".");
  const extension = dot > 0 && name.length - dot <= 16 ? name.slice(dot) : "";
  const mark = ` (conflict ${new Date(time).toISOString().slice(0, 10)}${attempt > 1 ? ` ${attempt}` : ""})`;
  const stem = [...name.slice(0, name.length - extension.length)];
  while (utf8Length(stem.join("") + mark + extension) > 255) stem.pop();
  return stem.join("") + mark + extension;
}

/** Why Windows cannot hold this name, if it cannot. */
export function windowsFault(name: string): string | undefined {
  const character = [...name].find((each) => each < " " || '<>:"\\|?*'.includes(each));
  if (character) return `Windows does not allow ${JSON.stringify(character)} in a name`;
  if (/[. ]$/.test(name)) return "Windows does not allow a name to end in a dot or a space";
  if (/^(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]) *(\.|$)/i.test(name)) return "Windows reserves this name";
  return undefined;
}

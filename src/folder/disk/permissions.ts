// A download is a new file that takes the old one's place, so it must be given the old one's mode, owner and group.
import * as fs from "node:fs";
import { dirname } from "node:path";
import { hasCode } from "./failures.ts";

const SET_GROUP_ID = 0o2000;
const UNCHANGED = -1;

let umask: number | undefined;

/** `executable` is undefined where the file at `place` should stay as it is in that too. */
export function setPermissions(file: number, place: string, isNew: boolean, executable: boolean | undefined): void {
  const mode = isNew ? inheritFromFolder(file, dirname(place)) : inheritFromFile(file, fs.lstatSync(place));
  if (executable === undefined) fs.fchmodSync(file, mode);
  else fs.fchmodSync(file, executable ? mode | ((mode & 0o444) >> 2) : mode & 0o666);
}

function inheritFromFolder(file: number, folder: string): number {
  const { mode, gid } = fs.statSync(folder);
  if (mode & SET_GROUP_ID) tryChown(file, UNCHANGED, gid);
  umask ??= process.umask();
  return 0o666 & ~umask;
}

/** The set-id bits are left out, as the system does when someone else writes to a file. */
function inheritFromFile(file: number, { mode, uid, gid }: fs.Stats): number {
  const hasGroup = tryChown(file, uid, gid) || tryChown(file, UNCHANGED, gid);
  if (hasGroup) return mode & 0o777;
  // The group's rights were not meant for this other group, which gets only what everyone has.
  return (mode & 0o707) | ((mode & 0o007) << 3);
}

function tryChown(file: number, uid: number, gid: number): boolean {
  try {
    fs.fchownSync(file, uid, gid);
    return true;
  } catch (error) {
    if (!hasCode(error, "EPERM", "EINVAL", "ENOTSUP", "ENOSYS")) throw error;
    return fs.fstatSync(file).gid === gid && uid === UNCHANGED;
  }
}

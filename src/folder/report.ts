import type { Problem } from "./state.ts";

export interface Progress {
  direction: "up" | "down";
  files: number;
  totalFiles: number;
  bytes: number;
  totalBytes: number;
}

/** What one sync did. Files are counted, folders are not; `moved` counts both. */
export interface Report {
  uploaded: number;
  downloaded: number;
  moved: number;
  deleted: number;
  /** The paths of the conflict copies made. */
  conflicts: string[];
  /** What could not be synced. */
  problems: Problem[];
  /** What is left out by design, or that another system could not hold. */
  warnings: Problem[];
  sentBytes: number;
  receivedBytes: number;
}

export function emptyReport(): Report {
  const counts = { uploaded: 0, downloaded: 0, moved: 0, deleted: 0, sentBytes: 0, receivedBytes: 0 };
  return { ...counts, conflicts: [], problems: [], warnings: [] };
}

export type Advance = (files: number, bytes: number) => void;

export function trackProgress(
  direction: Progress["direction"],
  entries: readonly { isFolder: boolean; size: number }[],
  listener: ((progress: Progress) => void) | undefined,
): Advance {
  const totalFiles = entries.filter(({ isFolder }) => !isFolder).length;
  const totalBytes = entries.reduce((sum, { size }) => sum + size, 0);
  const progress = { direction, files: 0, bytes: 0, totalFiles, totalBytes };
  return (files, bytes) => {
    progress.files += files;
    progress.bytes += bytes;
    if (totalFiles > 0) listener?.({ ...progress });
  };
}

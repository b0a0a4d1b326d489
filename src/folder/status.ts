import { TidemarkError } from "../core/errors.ts";
import { parentOf } from "../core/files/paths.ts";
import type { Badge } from "../core/model.ts";
import { compareStrings } from "../core/values/compare.ts";
import { type Action, reconcile, whyKept } from "./plan/reconcile.ts";
import { FolderState } from "./state.ts";
import { resolveFolder, Survey } from "./survey.ts";

export interface PathStatus {
  /** "" for the folder itself. */
  path: string;
  isFolder: boolean;
  /** Null where sync or badging is off, and for what is neither a file nor a folder. */
  badge: Badge | null;
  detail?: string | undefined;
}

const WAITING: Partial<Record<Action["kind"], string>> = {
  upload: "To upload.",
  download: "To download.",
  deleteLocal: "To delete here.",
  deleteRemote: "To delete on the server.",
  stepAside: "Changed on both sides; both will be kept.",
};

/** The disk as it is now, against the server as last seen. It needs no network, and works beside a running sync. */
export async function folderStatus(folder: string): Promise<PathStatus[]> {
  const root = resolveFolder(folder);
  if (!FolderState.exists(root)) {
    throw new TidemarkError("NOT_FOUND", `${folder} is not a synced folder. Run \`tidemark sync\` on it first.`);
  }
  const state = FolderState.open(root, "read");
  try {
    const survey = new Survey(root, state);
    await survey.hashRivals();
    const statuses = describe(survey);
    if (state.notes.settings?.badging !== false) return statuses;
    return statuses.map((status) => ({ ...status, badge: null, detail: status.detail ?? "Badging is off." }));
  } finally {
    state.close();
  }
}

function describe(survey: Survey): PathStatus[] {
  const statuses = new Map<string, PathStatus>();
  for (const [path, { isFolder }] of [["", { isFolder: true }] as const, ...survey.remote, ...survey.local]) {
    if (path !== "" && survey.isIgnored(path, isFolder)) continue;
    const off = survey.isOff(path);
    statuses.set(path, {
      path,
      isFolder,
      badge: off ? null : "SYNC_COMPLETE",
      detail: off ? "Sync is off." : undefined,
    });
  }
  for (const { path, message } of survey.skipped)
    statuses.set(path, { path, isFolder: false, badge: null, detail: message });

  const mark = (path: string, badge: Badge, detail: string) => {
    statuses.set(path, { path, isFolder: statuses.get(path)?.isFolder ?? false, badge, detail });
    for (let above = path; above !== ""; ) {
      above = parentOf(above);
      const folder = statuses.get(above);
      if (folder) folder.badge = badge;
    }
  };
  const waiting = new Set<string>();
  for (const action of reconcile(survey)) {
    const { kind, path } = action;
    if (kind === "keep") statuses.set(path, { path, isFolder: true, badge: null, detail: whyKept(action) });
    const detail = WAITING[kind];
    if (!detail) continue;
    mark(path, "SYNC_IN_PROGRESS", detail);
    waiting.add(path).add("");
  }
  for (const path of survey.unsettled) mark(path, "SYNC_IN_PROGRESS", "It is changing.");
  // Failures come last, since they outrank the rest. An old one counts only while its path still waits.
  const refused = (survey.state.notes.problems ?? []).filter(({ path }) => waiting.has(path));
  for (const { path, message } of [...refused, ...survey.problems]) mark(path, "SYNC_FAILED", message);
  const order = (path: string) => path.replaceAll("/", "\0");
  return [...statuses.values()].sort((a, b) => compareStrings(order(a.path), order(b.path)));
}

import type { Action } from "./reconcile.ts";
import type { Trees } from "./trees.ts";

export const FEWEST_FILES = 10;
const ALWAYS_TOO_MANY = 1000;

/**
 * The deletions of one side, if they take ten files or more and over half of all, or a thousand files. Content that
 * lives on at another path was only moved, and does not count.
 */
export function massDeletion(
  trees: Trees,
  actions: readonly Action[],
  kind: "deleteLocal" | "deleteRemote",
): { actions: Action[]; files: number } | undefined {
  const deletions = actions.filter((action) => action.kind === kind);
  if (deletions.length < FEWEST_FILES) return undefined;
  const arriving = new Set<string | undefined>();
  for (const action of actions) {
    if (action.kind === "upload") arriving.add(action.local.contentHash);
    else if (action.kind === "download") arriving.add(action.remote.contentHash);
  }
  const files = deletions.filter(({ path }) => {
    const entry = trees.base.get(path);
    return entry?.isFolder === false && !arriving.has(entry.contentHash);
  }).length;
  const all = [...trees.base].filter(([, entry]) => !entry.isFolder).length;
  const isMass = files >= ALWAYS_TOO_MANY || (files >= FEWEST_FILES && files > all / 2);
  return isMass ? { actions: deletions, files } : undefined;
}

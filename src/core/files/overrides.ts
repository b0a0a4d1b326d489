import type { SyncOverride } from "../model.ts";
import { isUnder, parentOf } from "./paths.ts";

/** Whether sync is on at a path, or undefined where no override covers it. */
export type PathSwitch = (path: string) => boolean | undefined;

/** The deepest override wins. The folders above a path that is on are on too, or it would have no place. */
export function compilePathOverrides(overrides: readonly SyncOverride[]): PathSwitch | undefined {
  const byPath = new Map<string, boolean>();
  for (const { path, enabled } of overrides) {
    if (path != null) byPath.set(path.normalize("NFC").split("/").filter(Boolean).join("/"), enabled);
  }
  if (byPath.size === 0) return undefined;
  const on = [...byPath].filter(([, enabled]) => enabled).map(([path]) => path);
  return (path) => {
    if (on.some((inner) => isUnder(inner, path))) return true;
    for (let above = path; ; above = parentOf(above)) {
      const enabled = byPath.get(above);
      if (enabled !== undefined || above === "") return enabled;
    }
  };
}

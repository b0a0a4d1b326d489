import type { ContainerKind } from "../../core/model.ts";
import type { IconName } from "../ui/icon.tsx";

export const KINDS: Readonly<Record<ContainerKind, { label: string; icon: IconName; one: string; many: string }>> = {
  RECORDS: { label: "Records", icon: "table", one: "record", many: "records" },
  KEY_VALUE: { label: "Key-values", icon: "key", one: "entry", many: "entries" },
  FILES: { label: "Files", icon: "folder", one: "item", many: "items" },
};

export function nameOf({ title, alias, id }: { id: string; alias: string | null; title: string | null }): string {
  return title || alias || id;
}

import type { ReactNode } from "react";
import type { Badge } from "../../core/model.ts";
import { Icon, type IconName } from "./icon.tsx";

export function Pill({
  tone,
  icon,
  children,
}: {
  tone?: "good" | "warn" | "bad";
  icon?: IconName;
  children: ReactNode;
}): ReactNode {
  return (
    <span className={`pill ${tone ?? ""}`}>
      {icon && <Icon name={icon} />}
      {children}
    </span>
  );
}

export function BadgePill({ badge }: { badge: Badge | null | undefined }): ReactNode {
  if (badge === "SYNC_COMPLETE")
    return (
      <Pill tone="good" icon="check">
        Synced
      </Pill>
    );
  if (badge === "SYNC_IN_PROGRESS")
    return (
      <Pill tone="warn" icon="sync">
        Pending
      </Pill>
    );
  if (badge === "SYNC_FAILED")
    return (
      <Pill tone="bad" icon="alert">
        Failed
      </Pill>
    );
  return null;
}

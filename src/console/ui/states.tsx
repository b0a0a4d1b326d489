import type { ReactNode } from "react";
import { Button } from "./button.tsx";
import { Icon, type IconName } from "./icon.tsx";

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

interface EmptyProps {
  icon: IconName;
  title: string;
  children?: ReactNode;
  actions?: ReactNode;
}

export function Empty({ icon, title, children, actions }: EmptyProps): ReactNode {
  return (
    <div className="state">
      <span className="state-icon">
        <Icon name={icon} />
      </span>
      <h3>{title}</h3>
      {children && <p>{children}</p>}
      {actions && <div className="row wrap">{actions}</div>}
    </div>
  );
}

export function Loading(): ReactNode {
  return (
    <div className="state muted" role="status">
      <span className="spinner" />
      Loading…
    </div>
  );
}

export function Failure({ error, retry }: { error: unknown; retry?: () => void }): ReactNode {
  return (
    <div className="state" role="alert">
      <span className="state-icon bad">
        <Icon name="alert" />
      </span>
      <h3>This could not be loaded</h3>
      <p>{messageOf(error)}</p>
      {retry && (
        <div className="row">
          <Button onClick={retry}>Try again</Button>
        </div>
      )}
    </div>
  );
}

const NOTICE_ICONS = { info: "info", good: "check", warn: "alert", bad: "alert" } as const;

export function Notice({
  tone = "info",
  children,
  action,
}: {
  tone?: keyof typeof NOTICE_ICONS;
  children: ReactNode;
  action?: ReactNode;
}): ReactNode {
  return (
    <div className={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon name={NOTICE_ICONS[tone]} />
      <div className="grow">{children}</div>
      {action}
    </div>
  );
}

export function ErrorNotice({ error }: { error: unknown }): ReactNode {
  return error === undefined ? null : <Notice tone="bad">{messageOf(error)}</Notice>;
}

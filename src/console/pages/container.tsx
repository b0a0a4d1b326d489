import { type ReactNode, useState } from "react";
import { hasCode } from "../api/api.ts";
import {
  ContainerChangedDocument,
  type ContainerDetailFragment,
  ContainerDocument,
} from "../api/operations.generated.ts";
import { useRequest, useWatch } from "../api/use-request.tsx";
import { FileBrowser } from "../files/browser.tsx";
import { RecordBrowser } from "../records/browser.tsx";
import { EntryBrowser } from "../records/entries.tsx";
import { SettingsTab } from "../settings/settings.tsx";
import { useSession } from "../shell/session.ts";
import { SyncTab } from "../sync/sync.tsx";
import { Button } from "../ui/button.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { formatNumber } from "../ui/format.tsx";
import { Page } from "../ui/layout.tsx";
import { Pill } from "../ui/pill.tsx";
import { Empty, Failure, Loading } from "../ui/states.tsx";
import { KINDS, nameOf } from "./container-kinds.ts";
import { Snippets } from "./snippets.tsx";
import { useSyncOptOut } from "./sync-opt-out.ts";
import { ViewAsButton } from "./view-as.tsx";

const TABS = [
  ["data", "Data"],
  ["sync", "Sync"],
  ["settings", "Settings"],
] as const;

export function ContainerPage({ id, tab, path }: { id: string; tab: string; path: string[] }): ReactNode {
  const { app, data: api, viewedAs, to } = useSession();
  // No notices go out while sync is off, hence the polling.
  const { data, error, reload } = useRequest(api, ContainerDocument, { container: id }, { everyMs: 3000 });
  useWatch(api, ContainerChangedDocument, { container: id }, reload);
  const optedOut = useSyncOptOut();
  const [connecting, setConnecting] = useState(false);

  if (data?.container === null || hasCode(error, "NOT_FOUND", "FORBIDDEN")) {
    return (
      <Empty
        icon="container"
        title={viewedAs === undefined ? "There is no such container" : "This user cannot see the container"}
        actions={
          <a className="button" href={to("containers")}>
            Show containers
          </a>
        }
      >
        {viewedAs === undefined
          ? "It may have been deleted, or belong to another app."
          : "No grant gives them a role in it."}
      </Empty>
    );
  }
  if (!data) return error ? <Failure error={error} retry={reload} /> : <Loading />;

  const { container } = data;
  const tabs = container.role === "OWNER" ? TABS : TABS.slice(0, 1);
  const shown = tabs.find(([name]) => name === tab)?.[0] ?? "data";
  return (
    <Page
      fill={shown === "data"}
      title={nameOf(container)}
      about={
        <div className="row wrap small">
          <span>{KINDS[container.kind].label}</span>·<span className="mono clip">{container.id}</span>·
          <span>revision {formatNumber(container.revision)}</span>
          {container.role !== "OWNER" && <Pill>{container.role === "EDITOR" ? "Editor" : "Read only"}</Pill>}
          {!container.syncSettings.enabled && <Pill tone="warn">Sync is off</Pill>}
          {optedOut && <Pill tone="warn">Sync is off for {optedOut}</Pill>}
        </div>
      }
      actions={
        <>
          <ViewAsButton />
          {api === app && (
            <Button icon="device" onClick={() => setConnecting(true)}>
              Connect
            </Button>
          )}
        </>
      }
    >
      <nav className="tabs" aria-label="Container">
        {tabs.map(([name, label]) => (
          <a key={name} href={to("containers", id, name)} aria-current={name === shown ? "page" : undefined}>
            {label}
          </a>
        ))}
      </nav>
      {shown === "data" && <DataTab container={container} path={tab === "data" ? path : []} />}
      {shown === "sync" && <SyncTab container={container} />}
      {shown === "settings" && <SettingsTab container={container} />}
      {connecting && app && (
        <Dialog drawer title="Connect an app" onClose={() => setConnecting(false)}>
          <div className="dialog-body">
            <Snippets api={app} container={container} collection={container.collections[0]?.name ?? "todos"} />
          </div>
        </Dialog>
      )}
    </Page>
  );
}

function DataTab({ container, path }: { container: ContainerDetailFragment; path: string[] }): ReactNode {
  if (container.kind === "FILES") return <FileBrowser container={container} folder={path} />;
  if (container.kind === "KEY_VALUE") return <EntryBrowser container={container} />;
  return <RecordBrowser container={container} collection={path[0]} recordId={path[1]} />;
}

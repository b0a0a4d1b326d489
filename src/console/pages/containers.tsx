import { type ReactNode, useEffect, useState } from "react";
import type { ContainerKind } from "../../core/model.ts";
import { ContainersChangedDocument, ContainersDocument, CreateContainerDocument } from "../api/operations.generated.ts";
import { Await, useCursor, useRequest, useWatch } from "../api/use-request.tsx";
import { navigate } from "../shell/route.ts";
import { useSession } from "../shell/session.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Field, Input, Select, Switch } from "../ui/fields.tsx";
import { counted, formatNumber, Time } from "../ui/format.tsx";
import { Icon } from "../ui/icon.tsx";
import { Page, Table } from "../ui/layout.tsx";
import { Pill } from "../ui/pill.tsx";
import { Empty } from "../ui/states.tsx";
import { KINDS, nameOf } from "./container-kinds.ts";
import { useSyncOptOut } from "./sync-opt-out.ts";
import { ViewAsButton } from "./view-as.tsx";

export const KEEP_HISTORY = { historyTtlSeconds: 30 * 86_400 };

/** As the `landing` page of an app that has no containers, it leads on to the first steps. */
export function ContainersPage({ landing }: { landing: boolean }): ReactNode {
  const { app, data: api, viewedAs, to } = useSession();
  const { after, pager } = useCursor(viewedAs);
  const loaded = useRequest(api, ContainersDocument, { after }, { everyMs: 5000 });
  useWatch(api, ContainersChangedDocument, {}, loaded.reload);
  const optedOut = useSyncOptOut();
  const [creating, setCreating] = useState(false);

  const firstRun = landing && api === app && loaded.data?.containers.items.length === 0;
  useEffect(() => {
    if (firstRun) navigate(to("start"), { replace: true });
  }, [firstRun, to]);

  return (
    <Page
      title="Containers"
      about="A container is the unit of sync and sharing."
      actions={
        <>
          <ViewAsButton />
          <Button tone="primary" icon="plus" onClick={() => setCreating(true)}>
            New container
          </Button>
        </>
      }
    >
      <div className="card">
        <Await loaded={loaded}>
          {({ containers }) => (
            <>
              {containers.items.length === 0 ? (
                <Empty icon="container" title="No containers">
                  {viewedAs === undefined
                    ? "Create one here, or open one from your app."
                    : "Nothing is shared with this user."}
                </Empty>
              ) : (
                <Table headings={["Name", "Alias", "Kind", "Holds", "Revision", "Changed", "Sync"]}>
                  {containers.items.map((container) => {
                    const kind = KINDS[container.kind];
                    return (
                      <tr key={container.id}>
                        <td>
                          <a className="row" href={to("containers", container.id)}>
                            <Icon name={kind.icon} />
                            <strong className="clip">{nameOf(container)}</strong>
                          </a>
                        </td>
                        <td className="mono clip">{container.alias}</td>
                        <td>{kind.label}</td>
                        <td>
                          {counted(
                            container.collections.reduce((sum, { count }) => sum + count, 0),
                            kind.one,
                            kind.many,
                          )}
                        </td>
                        <td>{formatNumber(container.revision)}</td>
                        <td className="muted">
                          <Time at={container.lastChangedAt} />
                        </td>
                        <td>
                          {container.syncSettings.enabled && !optedOut ? (
                            <Pill tone="good">On</Pill>
                          ) : (
                            <Pill tone="warn">{optedOut ? `Off for ${optedOut}` : "Off"}</Pill>
                          )}
                        </td>
                      </tr>
                    );
                  })}
                </Table>
              )}
              {pager(containers)}
            </>
          )}
        </Await>
      </div>
      {creating && <NewContainer onClose={() => setCreating(false)} />}
    </Page>
  );
}

function NewContainer({ onClose }: { onClose(): void }): ReactNode {
  const { data: api, to } = useSession();
  const [alias, setAlias] = useState("");
  const [title, setTitle] = useState("");
  const [kind, setKind] = useState<ContainerKind>("RECORDS");
  const [history, setHistory] = useState(true);
  async function create(): Promise<void> {
    const input = {
      alias: alias.trim() || null,
      title: title.trim() || null,
      kind,
      syncSettings: history ? KEEP_HISTORY : null,
    };
    const { createContainer } = await api.mutate(CreateContainerDocument, { input });
    navigate(to("containers", createContainer.id));
  }
  return (
    <FormDialog title="New container" submit="Create container" onSubmit={create} onClose={onClose}>
      <Field label="Alias" hint="The name that your code opens it by. Optional.">
        <Input placeholder="notes" value={alias} onChange={setAlias} />
      </Field>
      <Field label="Title" hint="A name for people. Optional.">
        <Input value={title} onChange={setTitle} />
      </Field>
      <Field label="Kind">
        <Select
          options={Object.entries(KINDS).map(([name, { label }]) => [name as ContainerKind, label])}
          value={kind}
          onChange={setKind}
        />
      </Field>
      <Switch
        label="Keep history for 30 days"
        hint="Earlier versions can be compared and restored."
        checked={history}
        onChange={setHistory}
      />
    </FormDialog>
  );
}

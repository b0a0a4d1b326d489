import { type ReactNode, useState } from "react";
import { formatBytes } from "../../core/limits.ts";
import type { Api } from "../api/api.ts";
import {
  AppsDocument,
  CreateAppDocument,
  DeleteAppDocument,
  type ListedAppFragment,
  RotateAppSecretDocument,
  UpdateAppDocument,
} from "../api/operations.generated.ts";
import { Await, useRequest } from "../api/use-request.tsx";
import { href, navigate } from "../shell/route.ts";
import { useSession } from "../shell/session.ts";
import { Button, IconButton } from "../ui/button.tsx";
import { Code } from "../ui/code.tsx";
import { Dialog, FormDialog, useConfirm } from "../ui/dialog.tsx";
import { Field, Input, Switch, splitList } from "../ui/fields.tsx";
import { counted, formatNumber, Time } from "../ui/format.tsx";
import { Page, Table } from "../ui/layout.tsx";
import { Pill } from "../ui/pill.tsx";
import { Notice } from "../ui/states.tsx";

export function AppsPage({ api }: { api: Api }): ReactNode {
  const { appId } = useSession();
  const loaded = useRequest(api, AppsDocument, {});
  const [newName, setNewName] = useState<string>();
  const [editing, setEditing] = useState<ListedAppFragment>();
  const [secret, setSecret] = useState<string>();
  const [confirmation, confirm] = useConfirm();

  const rotate = ({ id, name }: ListedAppFragment) =>
    confirm({
      title: `Replace the secret of “${name}”?`,
      consequence: "The old secret stops working at once.",
      verb: "Replace secret",
      act: async () => setSecret((await api.mutate(RotateAppSecretDocument, { id })).rotateAppSecret.secret),
    });
  const remove = ({ id, name, usage }: ListedAppFragment) =>
    confirm({
      title: `Delete “${name}”?`,
      consequence: `This deletes the app, its tokens and its ${counted(usage.containers, "container")}. It cannot be undone.`,
      verb: "Delete app",
      typeFirst: name,
      async act() {
        await api.mutate(DeleteAppDocument, { id });
        if (id === appId) navigate(href("default", "apps"));
      },
    });

  return (
    <Page
      title="Apps"
      about="Each app is a sandbox with its own containers, users and secret."
      actions={
        <Button tone="primary" icon="plus" onClick={() => setNewName("")}>
          New app
        </Button>
      }
    >
      <div className="card">
        <Await loaded={loaded}>
          {({ apps }) => (
            <Table headings={["Name", "Id", "Containers", "Size", "Created", "Sync", ""]}>
              {apps.map((app) => (
                <tr key={app.id}>
                  <td className="clip">
                    <a href={href(app.id)}>
                      <strong>{app.name}</strong>
                    </a>
                  </td>
                  <td className="mono">{app.id}</td>
                  <td>{formatNumber(app.usage.containers)}</td>
                  <td>{formatBytes(app.usage.bytes)}</td>
                  <td className="muted">
                    <Time at={app.createdAt} />
                  </td>
                  <td>{app.syncEnabled ? <Pill tone="good">On</Pill> : <Pill tone="warn">Off</Pill>}</td>
                  <td className="actions">
                    {/* The default app's secret is the admin key, which the server's settings own. */}
                    {app.id !== "default" && (
                      <IconButton icon="key" label={`Replace the secret of ${app.name}`} onClick={() => rotate(app)} />
                    )}
                    {app.id !== "default" && (
                      <IconButton icon="trash" label={`Delete ${app.name}`} onClick={() => remove(app)} />
                    )}
                    <IconButton icon="settings" label={`Settings of ${app.name}`} onClick={() => setEditing(app)} />
                  </td>
                </tr>
              ))}
            </Table>
          )}
        </Await>
      </div>
      {newName !== undefined && (
        <FormDialog
          title="New app"
          submit="Create app"
          onClose={() => setNewName(undefined)}
          onSubmit={async () =>
            setSecret((await api.mutate(CreateAppDocument, { name: newName.trim() })).createApp.secret)
          }
        >
          <Field label="Name">
            <Input required value={newName} onChange={setNewName} />
          </Field>
        </FormDialog>
      )}
      {editing && <AppSettings api={api} app={editing} onClose={() => setEditing(undefined)} />}
      {confirmation}
      {secret && newName === undefined && !confirmation && (
        <Dialog title="The app's secret" onClose={() => setSecret(undefined)}>
          <div className="dialog-body stack">
            <Code wrapped label="Secret" text={secret} />
            <Notice tone="warn">Copy it now. It is not shown again. Keep it on your backend, never in a page.</Notice>
          </div>
        </Dialog>
      )}
    </Page>
  );
}

function AppSettings({ api, app, onClose }: { api: Api; app: ListedAppFragment; onClose(): void }): ReactNode {
  const [name, setName] = useState(app.name);
  const [syncEnabled, setSyncEnabled] = useState(app.syncEnabled);
  const [anonymousSignIn, setAnonymousSignIn] = useState(app.anonymousSignIn);
  const listed = app.allowedOrigins?.join(", ") ?? "";
  const [origins, setOrigins] = useState(listed);
  const save = () =>
    api.mutate(UpdateAppDocument, {
      id: app.id,
      name,
      syncEnabled,
      anonymousSignIn,
      allowedOrigins: origins === listed ? undefined : origins.trim() ? splitList(origins) : null,
    });
  return (
    <FormDialog title={`Settings of ${app.name}`} submit="Save" onSubmit={save} onClose={onClose}>
      <Field label="Name">
        <Input required value={name} onChange={setName} />
      </Field>
      <Switch
        label="Sync"
        hint="When off, no device of this app syncs. Direct reads and writes still work."
        checked={syncEnabled}
        onChange={setSyncEnabled}
      />
      <Switch
        label="Anonymous sign-in"
        hint="Lets anyone with the public key get a token of their own."
        checked={anonymousSignIn}
        onChange={setAnonymousSignIn}
      />
      <Field label="Allowed origins" hint="Separated by commas. With none, any page may call.">
        <Input placeholder="https://example.com" value={origins} onChange={setOrigins} />
      </Field>
      <div className="field">
        <span className="field-label">Public key</span>
        <Code wrapped label="Public key" text={app.key} />
      </div>
    </FormDialog>
  );
}

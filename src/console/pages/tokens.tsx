import { type ReactNode, useState } from "react";
import type { Role } from "../../core/model.ts";
import type { Api } from "../api/api.ts";
import { CreateTokenDocument, RevokeTokenDocument, TokensDocument } from "../api/operations.generated.ts";
import { Await, useCursor, useRequest } from "../api/use-request.tsx";
import { ROLES } from "../settings/labels.ts";
import { Button } from "../ui/button.tsx";
import { Code } from "../ui/code.tsx";
import { Dialog, FormDialog, useConfirm } from "../ui/dialog.tsx";
import { Field, Input, NameInput, Select, Switch, splitList } from "../ui/fields.tsx";
import { counted, Time } from "../ui/format.tsx";
import { Page, Table } from "../ui/layout.tsx";
import { Pill } from "../ui/pill.tsx";
import { RuleList } from "../ui/rule-list.tsx";
import { Empty, Notice } from "../ui/states.tsx";

const LIVES = [
  ["900", "15 minutes"],
  ["3600", "1 hour"],
  ["86400", "1 day"],
  ["604800", "7 days"],
  ["2592000", "30 days"],
] as const;

export function TokensPage({ api }: { api: Api }): ReactNode {
  const [subject, setSubject] = useState("");
  const { after, pager } = useCursor(subject);
  const loaded = useRequest(api, TokensDocument, { after, subject: subject.trim() || null }, { everyMs: 10_000 });
  const [creating, setCreating] = useState(false);
  const [created, setCreated] = useState<string>();
  const [confirmation, confirm] = useConfirm();
  return (
    <Page
      title="Tokens"
      about="A token lets one user of this app in, until it expires or is revoked."
      actions={
        <Button tone="primary" icon="plus" onClick={() => setCreating(true)}>
          New token
        </Button>
      }
    >
      <div className="card">
        <div className="toolbar">
          <Input
            className="fit"
            type="search"
            aria-label="Subject to look for"
            placeholder="Exact subject"
            value={subject}
            onChange={setSubject}
          />
        </div>
        <Await loaded={loaded}>
          {({ tokens }) => (
            <>
              {tokens.items.length === 0 ? (
                <Empty icon="key" title="No tokens">
                  {subject
                    ? "This subject has none."
                    : "Your backend mints them with createToken. You can make one here to try things out."}
                </Empty>
              ) : (
                <Table headings={["Subject", "Groups", "Reaches", "Created", "Expires", "State", ""]}>
                  {tokens.items.map((token) => (
                    <tr key={token.id}>
                      <td className="clip">
                        {token.subject === null ? (
                          <span className="muted">The app itself</span>
                        ) : (
                          <strong>{token.subject}</strong>
                        )}
                      </td>
                      <td className="clip">{token.groups.join(", ")}</td>
                      <td title={token.containers?.map(({ container, role }) => `${container}: ${role}`).join("\n")}>
                        {token.containers
                          ? counted(token.containers.length, "container")
                          : token.subject === null
                            ? "Everything"
                            : "What is granted"}
                      </td>
                      <td className="muted">
                        <Time at={token.createdAt} />
                      </td>
                      <td className="muted">
                        <Time at={token.expiresAt} />
                      </td>
                      <td>
                        {token.revoked ? (
                          <Pill tone="bad">Revoked</Pill>
                        ) : token.sync ? (
                          <Pill tone="good">Active</Pill>
                        ) : (
                          <Pill tone="warn">No sync</Pill>
                        )}
                      </td>
                      <td className="actions">
                        {!token.revoked && (
                          <Button
                            tone="quiet"
                            onClick={() =>
                              confirm({
                                title: "Revoke this token?",
                                consequence: "Whoever holds it is cut off at once, on open connections too.",
                                verb: "Revoke token",
                                act: () => api.mutate(RevokeTokenDocument, { id: token.id }),
                              })
                            }
                          >
                            Revoke
                          </Button>
                        )}
                      </td>
                    </tr>
                  ))}
                </Table>
              )}
              {pager(tokens)}
            </>
          )}
        </Await>
      </div>
      {creating && <NewToken api={api} onCreated={setCreated} onClose={() => setCreating(false)} />}
      {created && !creating && (
        <Dialog title="Your new token" onClose={() => setCreated(undefined)}>
          <div className="dialog-body stack">
            <Code wrapped label="Token" text={created} />
            <Notice tone="warn">Copy it now. It is not shown again.</Notice>
          </div>
        </Dialog>
      )}
      {confirmation}
    </Page>
  );
}

function NewToken({
  api,
  onCreated,
  onClose,
}: {
  api: Api;
  onCreated(token: string): void;
  onClose(): void;
}): ReactNode {
  const [subject, setSubject] = useState("");
  const [groups, setGroups] = useState("");
  const [life, setLife] = useState<(typeof LIVES)[number][0]>("3600");
  const [sync, setSync] = useState(true);
  const [containers, setContainers] = useState<{ container: string; role: Role }[]>([]);
  async function create(): Promise<void> {
    const input = {
      subject: subject.trim(),
      groups: splitList(groups),
      ttlSeconds: Number(life),
      sync,
      containers: containers.length > 0 ? containers : null,
    };
    onCreated((await api.mutate(CreateTokenDocument, { input })).createToken.token);
  }
  return (
    <FormDialog title="New token" submit="Create token" onSubmit={create} onClose={onClose}>
      <div className="field-grid">
        <Field label="Subject" hint="The user's id in your app.">
          <Input required value={subject} onChange={setSubject} />
        </Field>
        <Field label="Lasts">
          <Select options={LIVES} value={life} onChange={setLife} />
        </Field>
      </div>
      <Field label="Groups" hint="Separated by commas. Optional.">
        <Input value={groups} onChange={setGroups} />
      </Field>
      <Switch
        label="Sync"
        hint="When off, the user can read and write directly, but their devices do not sync."
        checked={sync}
        onChange={setSync}
      />
      <div className="field">
        <span className="field-label">Containers</span>
        <span className="field-hint">With any listed, the token reaches those and nothing else.</span>
        <RuleList
          noun="container"
          headings={["Id or alias", "Role"]}
          rules={containers}
          blank={{ container: "", role: "EDITOR" }}
          onChange={setContainers}
        >
          {({ container, role }, change) => (
            <>
              <NameInput
                aria-label="Container"
                placeholder="id or alias"
                required
                value={container}
                onChange={(container) => change({ container })}
              />
              <Select aria-label="Role" options={ROLES} value={role} onChange={(role) => change({ role })} />
            </>
          )}
        </RuleList>
      </div>
    </FormDialog>
  );
}

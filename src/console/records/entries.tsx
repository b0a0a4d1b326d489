import { type ReactNode, useState } from "react";
import { hasCode } from "../api/api.ts";
import {
  type ContainerDetailFragment,
  DeleteEntryDocument,
  EntriesDocument,
  SetEntryDocument,
  type WholeEntryFragment,
} from "../api/operations.generated.ts";
import { Await, useCursor, useRequest } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";
import { Button, IconButton } from "../ui/button.tsx";
import { FormDialog, useConfirm } from "../ui/dialog.tsx";
import { Field, Input } from "../ui/fields.tsx";
import { Time } from "../ui/format.tsx";
import { Table } from "../ui/layout.tsx";
import { Empty } from "../ui/states.tsx";
import { toast } from "../ui/toast.tsx";
import { draftOf, parseDraft } from "../values/draft.ts";
import { DraftInputs } from "../values/editor.tsx";
import { Value } from "../values/value.tsx";

export function EntryBrowser({ container }: { container: ContainerDetailFragment }): ReactNode {
  const { data: api } = useSession();
  const [prefix, setPrefix] = useState("");
  const { after, pager } = useCursor(prefix);
  const loaded = useRequest(
    api,
    EntriesDocument,
    { container: container.id, prefix: prefix || null, after },
    { when: container.revision },
  );
  const [editing, setEditing] = useState<WholeEntryFragment | "new">();
  const [confirmation, confirm] = useConfirm();
  const writable = container.role !== "VIEWER";

  const remove = ({ key, _version }: WholeEntryFragment) =>
    confirm({
      title: "Delete this entry?",
      consequence: `“${key}” is deleted on every device that syncs it.`,
      verb: "Delete entry",
      act: () => api.mutate(DeleteEntryDocument, { container: container.id, key, version: _version }),
    });

  return (
    <div className="card browser">
      <div className="toolbar">
        <Input
          className="fit"
          type="search"
          aria-label="Key prefix"
          placeholder="Keys that begin with…"
          value={prefix}
          onChange={setPrefix}
        />
        <span className="grow" />
        {writable && (
          <Button tone="primary" icon="plus" onClick={() => setEditing("new")}>
            New entry
          </Button>
        )}
      </div>
      <Await loaded={loaded}>
        {({ entries }) => (
          <>
            {entries.items.length === 0 ? (
              <Empty icon="key" title={prefix ? "No key begins with that" : "No entries yet"}>
                {!prefix && "Set one here, or from your app. They appear as they arrive."}
              </Empty>
            ) : (
              <Table headings={["Key", "Value", "Version", "Changed", ""]}>
                {entries.items.map((entry) => (
                  <tr key={entry.key}>
                    <td className="clip">
                      <button type="button" className="link mono" onClick={() => setEditing(entry)}>
                        {entry.key}
                      </button>
                    </td>
                    <td className="clip">
                      <Value value={entry.value} />
                    </td>
                    <td className="muted">{entry._version}</td>
                    <td className="muted">
                      <Time at={entry._lastChangedAt} />
                    </td>
                    <td className="actions">
                      {writable && (
                        <IconButton icon="trash" label={`Delete ${entry.key}`} onClick={() => remove(entry)} />
                      )}
                    </td>
                  </tr>
                ))}
              </Table>
            )}
            {pager(entries)}
          </>
        )}
      </Await>
      {editing && (
        <EntryForm
          container={container.id}
          entry={editing === "new" ? undefined : editing}
          writable={writable}
          onClose={() => setEditing(undefined)}
        />
      )}
      {confirmation}
    </div>
  );
}

interface EntryFormProps {
  container: string;
  entry: WholeEntryFragment | undefined;
  writable: boolean;
  onClose(): void;
}

function EntryForm({ container, entry, writable, onClose }: EntryFormProps): ReactNode {
  const { data: api } = useSession();
  const [key, setKey] = useState(entry?.key ?? "");
  const [draft, setDraft] = useState(draftOf(entry ? entry.value : ""));
  /** The key whose newer value the user has been told of. */
  const [contested, setContested] = useState<string>();
  async function save(): Promise<void> {
    try {
      await api.mutate(SetEntryDocument, {
        container,
        key,
        value: parseDraft(draft),
        version: contested === key ? null : (entry?._version ?? 0),
      });
    } catch (error) {
      if (!hasCode(error, "CONFLICT", "ALREADY_EXISTS")) throw error;
      setContested(key);
      throw new Error(
        entry ? "Someone changed this entry while you were editing it." : "There is already an entry with this key.",
      );
    }
    toast("Entry saved");
  }
  return (
    <FormDialog
      title={entry ? "Entry" : "New entry"}
      submit={contested === key ? "Overwrite" : "Save"}
      disabled={!writable}
      onSubmit={save}
      onClose={onClose}
    >
      <Field label="Key">
        <Input required className="mono" disabled={entry !== undefined} value={key} onChange={setKey} />
      </Field>
      <div className="field">
        <span className="field-label">Value</span>
        <div className="value-row nameless">
          <DraftInputs of="the entry" draft={draft} disabled={!writable} onChange={setDraft} />
        </div>
      </div>
    </FormDialog>
  );
}

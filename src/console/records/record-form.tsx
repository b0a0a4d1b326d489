import { type ReactNode, type RefObject, useEffect, useState } from "react";
import type { JsonObject, SyncRecord } from "../../core/model.ts";
import { getField, setField } from "../../core/values.ts";
import { hasCode } from "../api/api.ts";
import { CommitDocument, type ContainerDetailFragment } from "../api/operations.generated.ts";
import { useSession } from "../shell/session.ts";
import { Button } from "../ui/button.tsx";
import { useConfirm } from "../ui/dialog.tsx";
import { Time } from "../ui/format.tsx";
import { Facts } from "../ui/layout.tsx";
import { ErrorNotice, Notice } from "../ui/states.tsx";
import { toast } from "../ui/toast.tsx";
import { useAction } from "../ui/use-action.ts";
import { Diff, type Difference, differences } from "../values/diff.tsx";
import { FieldsEditor } from "../values/editor.tsx";
import { dataOf, editBetween, type FieldDraft, fieldsOf, sameValue } from "../values/field-drafts.ts";

interface RecordFormProps {
  container: ContainerDetailFragment;
  opened: SyncRecord;
  /** The record as the server has it now. Undefined once it is deleted. */
  current: SyncRecord | undefined;
  hidden: boolean;
  unsaved: RefObject<boolean>;
  onCancel(): void;
  onDone(): void;
}

/** The server's record, and the fields in which it does not have what was typed. */
interface Clash {
  server: SyncRecord;
  mine: JsonObject;
  rows: Difference[];
  refused: boolean;
}

export function RecordForm({
  container,
  opened,
  current,
  hidden,
  unsaved,
  onCancel,
  onDone,
}: RecordFormProps): ReactNode {
  const { data: api } = useSession();
  const { collection, id } = opened;
  // Until something is typed, the form follows the server. From then on it keeps the version that the edit began at.
  const [seen, setSeen] = useState(() => ({ record: opened, fields: fieldsOf(opened.data) }));
  const [typed, setTyped] = useState<FieldDraft[]>();
  if (!typed && current && current._version !== seen.record._version)
    setSeen({ record: current, fields: fieldsOf(current.data) });
  useEffect(() => {
    unsaved.current = typed !== undefined;
  }, [unsaved, typed]);
  const [clash, setClash] = useState<Clash>();
  const [confirmation, confirm] = useConfirm();
  const writable = container.role !== "VIEWER";

  const save = useAction(async (from: SyncRecord, mine: () => JsonObject) => {
    const wanted = mine();
    const edit = editBetween(from.data, wanted);
    const clashOver = (server: SyncRecord, fields: string[], refused: boolean): Clash => ({
      server,
      refused,
      mine: wanted,
      rows: fields.map((field) => ({ field, from: getField(wanted, field), to: getField(server.data, field) })),
    });
    try {
      const change = from._deleted
        ? { op: "CREATE" as const, set: wanted }
        : { op: "UPDATE" as const, _version: from._version, ...edit };
      const { commit } = await api.mutate(CommitDocument, {
        container: container.id,
        changes: [{ collection, id, ...change }],
      });
      const [result] = commit.results;
      const lost =
        result?.conflicts.filter(({ rule }) => result.record._deleted || ["SERVER", "MAX", "MIN"].includes(rule)) ?? [];
      const next =
        result &&
        clashOver(
          result.record as SyncRecord,
          lost.map(({ field }) => field),
          false,
        );
      if (next && (next.server._deleted || next.rows.some(({ from, to }) => !sameValue(from, to))))
        return setClash(next);
    } catch (error) {
      if (!hasCode(error, "CONFLICT") || !error.details.record) throw error;
      return setClash(clashOver(error.details.record as SyncRecord, [...Object.keys(edit.set), ...edit.unset], true));
    }
    toast("Record saved");
    onDone();
  });

  function insist({ server, mine, rows }: Clash): JsonObject {
    if (server._deleted) return mine;
    const data = { ...server.data };
    for (const { field, from } of rows) setField(data, field, from);
    return data;
  }

  const remove = () =>
    confirm({
      title: "Delete this record?",
      consequence: `“${id}” is deleted on every device that syncs it.`,
      verb: "Delete record",
      async act() {
        await api.mutate(CommitDocument, {
          container: container.id,
          changes: [{ op: "DELETE", collection, id, _version: current?._version }],
        });
        toast("Record deleted");
        onDone();
      },
    });

  if (hidden) return null;
  if (clash) {
    return (
      <>
        <div className="dialog-body stack">
          <Notice tone="warn">
            <strong>Edit conflict.</strong>{" "}
            {clash.server._deleted
              ? "Someone deleted this record while you were editing it."
              : clash.refused
                ? "Someone changed this record first, so none of your edit was saved."
                : "Someone changed these fields first. The rest of your edit was saved."}
          </Notice>
          <Diff headings={["Yours", "On the server"]} rows={clash.rows} />
          <ErrorNotice error={save.error} />
        </div>
        <footer className="dialog-foot">
          <Button autoFocus onClick={onDone}>
            Keep the server's
          </Button>
          <Button tone="primary" busy={save.busy} onClick={() => save.run(clash.server, () => insist(clash))}>
            Use mine
          </Button>
        </footer>
      </>
    );
  }

  const { record } = seen;
  const meanwhile = current && !save.busy ? differences(record.data, current.data) : [];
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        if (typed) void save.run(record, () => dataOf(typed));
      }}
    >
      <div className="dialog-body stack">
        <Facts
          facts={{
            Version: record._version,
            Created: <Time at={record._createdAt} />,
            Changed: <Time at={record._lastChangedAt} />,
          }}
        />
        {!current && <Notice tone="warn">This record has been deleted.</Notice>}
        {meanwhile.length > 0 && (
          <Notice tone="warn">
            Someone changed {meanwhile.map(({ field }) => `“${field}”`).join(", ")} while you were editing.
          </Notice>
        )}
        <fieldset disabled={!writable}>
          <FieldsEditor fields={typed ?? seen.fields} onChange={setTyped} />
        </fieldset>
        <ErrorNotice error={save.error} />
      </div>
      {writable && (
        <footer className="dialog-foot">
          {current && (
            <Button tone="danger" icon="trash" onClick={remove}>
              Delete
            </Button>
          )}
          <span className="grow" />
          <Button onClick={onCancel}>Cancel</Button>
          <Button type="submit" tone="primary" busy={save.busy} disabled={!typed}>
            Save
          </Button>
        </footer>
      )}
      {confirmation}
    </form>
  );
}

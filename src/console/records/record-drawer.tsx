import { type ReactNode, useRef, useState } from "react";
import type { SyncRecord } from "../../core/model.ts";
import { type ContainerDetailFragment, OneRecordDocument } from "../api/operations.generated.ts";
import { Await, useRequest } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";
import { Code } from "../ui/code.tsx";
import { Dialog, useConfirm } from "../ui/dialog.tsx";
import { Empty } from "../ui/states.tsx";
import { History } from "./history.tsx";
import { RecordForm } from "./record-form.tsx";

const TABS = ["Fields", "JSON", "History"] as const;

interface RecordDrawerProps {
  container: ContainerDetailFragment;
  collection: string;
  id: string;
  onClose(): void;
}

export function RecordDrawer({ container, collection, id, onClose }: RecordDrawerProps): ReactNode {
  const { data: api } = useSession();
  const loaded = useRequest(
    api,
    OneRecordDocument,
    { container: container.id, collection, id },
    { when: container.revision },
  );
  const [tab, setTab] = useState<(typeof TABS)[number]>("Fields");
  const unsaved = useRef(false);
  const [confirmation, confirm] = useConfirm();

  const found = loaded.data?.record as SyncRecord | null | undefined;
  const record = found && !found._deleted ? found : undefined;
  // A form that has been shown stays, so that a deletion elsewhere does not take what was typed.
  const [opened, setOpened] = useState(record);
  if (record && !opened) setOpened(record);

  function close(): void {
    if (!unsaved.current) onClose();
    else
      confirm({
        title: "Discard your edits?",
        consequence: "They have not been saved.",
        verb: "Discard edits",
        act: onClose,
      });
  }

  const gone = (
    <Empty icon="trash" title="There is no such record">
      It was deleted, or never existed. Its history may still hold a version to restore.
    </Empty>
  );
  return (
    <Dialog drawer title={`${collection} / ${id}`} onClose={close}>
      <div className="tabs">
        {TABS.map((name) => (
          <button key={name} type="button" aria-current={name === tab || undefined} onClick={() => setTab(name)}>
            {name}
          </button>
        ))}
      </div>
      <Await loaded={loaded}>
        {() => (
          <>
            {opened ? (
              <RecordForm
                hidden={tab !== "Fields"}
                container={container}
                opened={opened}
                current={record}
                unsaved={unsaved}
                onCancel={close}
                onDone={onClose}
              />
            ) : (
              tab === "Fields" && gone
            )}
            {tab === "JSON" &&
              (record ? (
                <div className="dialog-body">
                  <Code wrapped label="JSON" text={JSON.stringify(record.data, null, 2)} />
                </div>
              ) : (
                gone
              ))}
            {tab === "History" && (
              <div className="dialog-body stack">
                <History container={container} collection={collection} id={id} current={record} />
              </div>
            )}
          </>
        )}
      </Await>
      {confirmation}
    </Dialog>
  );
}

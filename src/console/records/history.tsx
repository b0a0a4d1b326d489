import { type ReactNode, useCallback, useRef, useState } from "react";
import type { SyncRecord } from "../../core/model.ts";
import { useLoad } from "../api/loader.ts";
import { type ContainerDetailFragment, HistoryDocument, RestoreRecordDocument } from "../api/operations.generated.ts";
import { Await } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";
import { Button } from "../ui/button.tsx";
import { useConfirm } from "../ui/dialog.tsx";
import { Time } from "../ui/format.tsx";
import { Pill } from "../ui/pill.tsx";
import { Empty } from "../ui/states.tsx";
import { toast } from "../ui/toast.tsx";
import { Diff, differences } from "../values/diff.tsx";

const BATCH = 20;
const ACTIONS = { CREATED: "Created", UPDATED: "Changed", DELETED: "Deleted" };

interface HistoryProps {
  container: ContainerDetailFragment;
  collection: string;
  id: string;
  current: SyncRecord | undefined;
}

export function History({ container, collection, id, current }: HistoryProps): ReactNode {
  const { data: api, to } = useSession();
  const [shown, setShown] = useState(BATCH);
  // One more than is shown, since a version is compared with the one before it.
  const first = useRef(0);
  first.current = shown + 1;
  const key = { container: container.id, collection, id };
  const loaded = useLoad(
    useCallback(
      () => api.request(HistoryDocument, { container: container.id, collection, id, first: first.current }),
      [api, container.id, collection, id],
    ),
    { when: `${current?._version} ${shown}` },
  );
  const [confirmation, confirm] = useConfirm();

  const restore = (version: number) =>
    confirm({
      title: `Restore version ${version}?`,
      consequence: "Its fields become a new version of the record. The history stays as it is.",
      verb: "Restore",
      async act() {
        await api.mutate(RestoreRecordDocument, { ...key, version, seen: current?._version });
        toast(`Version ${version} restored`);
      },
    });

  if (container.syncSettings.historyTtlSeconds === 0) {
    return (
      <Empty
        icon="history"
        title="History is off"
        actions={
          container.role === "OWNER" && (
            <a className="button" href={to("containers", container.id, "settings")}>
              Open settings
            </a>
          )
        }
      >
        Give the container a number of days to keep history. Versions are kept from then on.
      </Empty>
    );
  }
  return (
    <Await loaded={loaded}>
      {({ auditLog: { items } }) => (
        <>
          {items.length === 0 && (
            <Empty icon="history" title="No versions are kept">
              The record has not changed within the time that history is kept.
            </Empty>
          )}
          {items.slice(0, shown).map(({ action, changedAt, subject, ...entry }, index) => {
            const record = entry.record as SyncRecord;
            const earlier = items[index + 1]?.record as SyncRecord | undefined;
            const rows = record._deleted ? [] : differences(earlier?.data ?? {}, record.data);
            return (
              <section key={record._version} className="stack tight" aria-label={`Version ${record._version}`}>
                <div className="row version-head">
                  <h3>Version {record._version}</h3>
                  <span className="grow muted small clip">
                    {ACTIONS[action]} <Time at={changedAt} />
                    {subject !== null && ` by ${subject}`}
                  </span>
                  {record._version === current?._version ? (
                    <Pill tone="good">Current</Pill>
                  ) : (
                    !record._deleted &&
                    container.role !== "VIEWER" && (
                      <Button icon="history" onClick={() => restore(record._version)}>
                        Restore
                      </Button>
                    )
                  )}
                </div>
                {rows.length > 0 && (
                  <Diff
                    headings={[earlier || action === "CREATED" ? "Before" : "Before (not kept)", "After"]}
                    rows={rows}
                  />
                )}
              </section>
            );
          })}
          {items.length > shown && (
            <div>
              <Button onClick={() => setShown(shown * 2)}>Show older versions</Button>
            </div>
          )}
          {confirmation}
        </>
      )}
    </Await>
  );
}

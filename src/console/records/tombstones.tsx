import type { ReactNode } from "react";
import {
  type ContainerDetailFragment,
  TombstonesDocument,
  UndeleteRecordDocument,
} from "../api/operations.generated.ts";
import { Await, useCursor, useRequest } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";
import { Button } from "../ui/button.tsx";
import { Time } from "../ui/format.tsx";
import { Table } from "../ui/layout.tsx";
import { Empty, ErrorNotice } from "../ui/states.tsx";
import { toast } from "../ui/toast.tsx";
import { useAction } from "../ui/use-action.ts";

interface TombstonesProps {
  container: ContainerDetailFragment;
  collection: string;
  onOpen(id: string): void;
}

export function Tombstones({ container, collection, onOpen }: TombstonesProps): ReactNode {
  const { data: api } = useSession();
  const { after, pager } = useCursor();
  const loaded = useRequest(
    api,
    TombstonesDocument,
    { container: container.id, collection, after },
    { when: container.revision },
  );
  const undelete = useAction(async (id: string) => {
    await api.mutate(UndeleteRecordDocument, { container: container.id, collection, id });
    toast("Record restored");
  });
  return (
    <Await loaded={loaded}>
      {({ tombstones }) => (
        <>
          <ErrorNotice error={undelete.error} />
          {tombstones.items.length === 0 ? (
            <Empty icon="trash" title="No tombstones">
              A deleted record leaves one for a while, so that devices that were offline learn of the deletion.
            </Empty>
          ) : (
            <Table headings={["Tombstone", "Version", "Deleted", "Purged", ""]}>
              {tombstones.items.map(({ id, _version, deletedAt }) => (
                <tr key={id}>
                  <td className="clip">
                    <button type="button" className="link mono" onClick={() => onOpen(id)}>
                      {id}
                    </button>
                  </td>
                  <td>{_version}</td>
                  <td className="muted">
                    <Time at={deletedAt} />
                  </td>
                  <td className="muted">
                    <Time at={Math.min(deletedAt + container.syncSettings.tombstoneTtlSeconds * 1000, 8e15)} />
                  </td>
                  <td className="actions">
                    <Button tone="quiet" icon="history" aria-label={`Restore ${id}`} onClick={() => undelete.run(id)}>
                      Restore
                    </Button>
                  </td>
                </tr>
              ))}
            </Table>
          )}
          {pager(tombstones)}
        </>
      )}
    </Await>
  );
}

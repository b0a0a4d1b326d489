import type { ReactNode } from "react";
import { type ContainerDetailFragment, TombstonesDocument } from "../api/operations.generated.ts";
import { Await, useCursor, useRequest } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";
import { Time } from "../ui/format.tsx";
import { Table } from "../ui/layout.tsx";
import { Empty } from "../ui/states.tsx";

interface TombstonesProps {
  container: ContainerDetailFragment;
  collection: string;
  onOpen(id: string): void;
}

export function Tombstones({ container, collection, onOpen }: TombstonesProps): ReactNode {
  const { data: api } = useSession();
  const { after, pager } = useCursor();
  const loaded = useRequest(api, TombstonesDocument, { container: container.id, collection, after }, { when: container.revision });
  return (
    <Await loaded={loaded}>
      {({ tombstones }) => (
        <>
          {tombstones.items.length === 0 ? (
            <Empty icon="trash" title="No tombstones">A deleted record leaves one for a while, so that devices that were offline learn of the deletion.</Empty>
          ) : (
            <Table headings={["Tombstone", "Version", "Deleted", "Purged"]}>
              {tombstones.items.map(({ id, _version, deletedAt }) => (
                <tr key={id}>
                  <td className="clip"><button type="button" className="link mono" onClick={() => onOpen(id)}>{id}</button></td>
                  <td>{_version}</td>
                  <td className="muted"><Time at={deletedAt} /></td>
                  <td className="muted"><Time at={Math.min(deletedAt + container.syncSettings.tombstoneTtlSeconds * 1000, 8e15)} /></td>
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

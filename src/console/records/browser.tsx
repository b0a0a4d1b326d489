import { type ReactNode, useState } from "react";
import type { ContainerDetailFragment } from "../api/operations.generated.ts";
import { navigate } from "../shell/route.ts";
import { useSession } from "../shell/session.ts";
import { Button } from "../ui/button.tsx";
import { Select } from "../ui/fields.tsx";
import { formatNumber } from "../ui/format.tsx";
import { Empty } from "../ui/states.tsx";
import type { Samples } from "./columns.ts";
import { Filters, filterOf, type Term } from "./filters.tsx";
import { NewRecord } from "./new-record.tsx";
import { RecordDrawer } from "./record-drawer.tsx";
import { RecordTable } from "./table.tsx";
import { Tombstones } from "./tombstones.tsx";
import { TransferButtons } from "./transfer.tsx";

interface RecordBrowserProps {
  container: ContainerDetailFragment;
  collection: string | undefined;
  recordId: string | undefined;
}

export function RecordBrowser({ container, collection: routed, recordId }: RecordBrowserProps): ReactNode {
  const { viewedAs } = useSession();
  // The collection that is shown first stays, even if another that sorts before it appears.
  const [first, setFirst] = useState<string>();
  if (first === undefined && container.collections[0]) setFirst(container.collections[0].name);
  const collection = routed ?? first;
  // The arrival of the first collection keeps the key, or it would close the dialog that is importing into it.
  const key = JSON.stringify([collection === first ? null : collection, viewedAs]);
  return <CollectionBrowser key={key} container={container} collection={collection} recordId={recordId} />;
}

function CollectionBrowser({ container, collection, recordId }: RecordBrowserProps): ReactNode {
  const { to } = useSession();
  const [terms, setTerms] = useState<readonly Term[]>([]);
  const [panel, setPanel] = useState<"filter" | "deleted">();
  const [samples, setSamples] = useState<Samples>(new Map());
  const [creating, setCreating] = useState(false);
  const filter = filterOf(terms);
  const writable = container.role !== "VIEWER";
  const go = (...path: string[]) => navigate(to("containers", container.id, "data", ...path));
  const toggle = (name: typeof panel) => ({
    "aria-pressed": panel === name,
    onClick: () => setPanel(panel === name ? undefined : name),
  });
  const listed =
    collection === undefined || container.collections.some(({ name }) => name === collection)
      ? container.collections
      : [...container.collections, { name: collection, count: 0 }];

  const empty = filter ? (
    <Empty icon="filter" title="No record matches">
      Values match only values of the same type: the number 1 is not the text “1”.
    </Empty>
  ) : (
    <Empty icon="table" title="No records yet">
      Create one, import a file, or write from your app. They appear here as they arrive.
    </Empty>
  );

  return (
    <div className="card browser">
      <div className="toolbar">
        {collection !== undefined && (
          <>
            <Select
              className="fit collection"
              aria-label="Collection"
              options={listed.map(({ name, count }) => [name, `${name} (${formatNumber(count)})`])}
              value={collection}
              onChange={(name) => go(name)}
            />
            <Button icon="filter" {...toggle("filter")}>
              Filter{terms.length > 0 && ` (${terms.length})`}
            </Button>
            {container.role === "OWNER" && (
              <Button icon="trash" {...toggle("deleted")}>
                Deleted
              </Button>
            )}
          </>
        )}
        <span className="grow" />
        <TransferButtons container={container} collection={collection} filter={filter} onImported={go} />
        {writable && (
          <Button tone="primary" icon="plus" onClick={() => setCreating(true)}>
            New record
          </Button>
        )}
      </div>
      {panel === "filter" && <Filters applied={terms} samples={samples} onApply={setTerms} />}
      {collection === undefined ? (
        empty
      ) : panel === "deleted" ? (
        <Tombstones container={container} collection={collection} onOpen={(id) => go(collection, id)} />
      ) : (
        <RecordTable
          container={container}
          collection={collection}
          filter={filter}
          samples={samples}
          onSamples={setSamples}
          onOpen={(id) => go(collection, id)}
          empty={empty}
        />
      )}
      {creating && (
        <NewRecord
          container={container}
          collection={collection}
          samples={samples}
          onCreated={go}
          onClose={() => setCreating(false)}
        />
      )}
      {collection !== undefined && recordId !== undefined && (
        <RecordDrawer
          key={recordId}
          container={container}
          collection={collection}
          id={recordId}
          onClose={() => go(collection)}
        />
      )}
    </div>
  );
}

import { type ReactNode, useCallback, useLayoutEffect, useMemo, useState } from "react";
import type { Filter, Sort } from "../../core/model.ts";
import type { ContainerDetailFragment } from "../api/operations.generated.ts";
import { Await } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";
import { IconButton } from "../ui/button.tsx";
import { Select } from "../ui/fields.tsx";
import { counted, formatNumber } from "../ui/format.tsx";
import { columnsOf, MAX_COLUMNS, type Samples, withSamples } from "./columns.ts";
import { Grid } from "./grid.tsx";
import { useWindow } from "./use-window.ts";

/** The largest stays well below the tallest element that browsers can scroll. */
const PAGE_SIZES = [100, 1000, 10_000, 100_000];

interface RecordTableProps {
  container: ContainerDetailFragment;
  collection: string;
  filter: Filter | undefined;
  samples: Samples;
  onSamples(samples: Samples): void;
  onOpen(id: string): void;
  empty: ReactNode;
}

export function RecordTable({
  container,
  collection,
  filter,
  samples,
  onSamples,
  onOpen,
  empty,
}: RecordTableProps): ReactNode {
  const { data: api } = useSession();
  const [sort, setSort] = useState<Sort>();
  const [pageSize, setPageSize] = useState(100_000);
  const selection = JSON.stringify([filter, sort, pageSize]);
  const [chosen, setChosen] = useState({ selection, page: 0 });
  const setPage = (page: number) => setChosen({ selection, page });
  const [openedAt] = useState(container.lastChangedAt);
  const rows = useWindow(
    api,
    { container: container.id, collection, filter, sort: sort && [sort] },
    container.revision,
  );

  // The grid stays while another order is on its way, so that its header keeps the focus.
  const [last, setLast] = useState(rows.data);
  if (rows.data && rows.data !== last) setLast(rows.data);
  const shown = rows.data ?? (last?.count && !rows.error ? last : undefined);
  useLayoutEffect(() => onSamples(withSamples(samples, shown?.records ?? [])), [onSamples, samples, shown]);
  const columns = useMemo(() => columnsOf(samples), [samples]);

  const count = shown?.count ?? 0;
  const pages = Math.max(1, Math.ceil(count / pageSize));
  const page = chosen.selection === selection ? Math.min(chosen.page, pages - 1) : 0;
  const offset = page * pageSize;
  const onPage = Math.min(pageSize, count - offset);
  const { show } = rows;
  const onRange = useCallback((first: number, last: number) => show(offset + first, offset + last), [show, offset]);

  function cycleSort(field: string): void {
    setSort(
      sort?.field !== field
        ? { field, direction: "ASC" }
        : sort.direction === "ASC"
          ? { field, direction: "DESC" }
          : undefined,
    );
  }

  return (
    <Await loaded={{ ...rows, data: shown }}>
      {({ start, records }) =>
        count === 0 ? (
          empty
        ) : (
          <>
            <Grid
              label={collection}
              columns={columns}
              count={onPage}
              recordAt={(index) => rows.data && records[offset + index - start]}
              changedAfter={openedAt}
              view={`${page} ${selection}`}
              sort={sort}
              onSort={cycleSort}
              onRange={onRange}
              onOpen={({ id }) => onOpen(id)}
            />
            <nav className="pager" aria-label="Pages">
              <span className="grow">
                {pages > 1 && `${formatNumber(offset + 1)}–${formatNumber(offset + onPage)} of `}
                {counted(count, "record")}
                {samples.size > MAX_COLUMNS + 1 && ` · showing ${MAX_COLUMNS} fields; open a record for the rest`}
              </span>
              <Select
                className="fit"
                aria-label="Rows per page"
                options={PAGE_SIZES.map((size) => [String(size), `${formatNumber(size)} per page`])}
                value={String(pageSize)}
                onChange={(size) => setPageSize(Number(size))}
              />
              <IconButton icon="left" label="Previous page" disabled={page === 0} onClick={() => setPage(page - 1)} />
              <IconButton
                icon="right"
                label="Next page"
                disabled={page === pages - 1}
                onClick={() => setPage(page + 1)}
              />
            </nav>
          </>
        )
      }
    </Await>
  );
}

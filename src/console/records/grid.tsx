// biome-ignore-all lint/a11y: rows that are placed by hand cannot be table elements, and the grid holds their focus and keys
import { useVirtualizer } from "@tanstack/react-virtual";
import {
  type CSSProperties,
  type KeyboardEvent,
  memo,
  type ReactNode,
  useEffect,
  useId,
  useRef,
  useState,
} from "react";
import { fieldReader } from "../../core/field.ts";
import type { Sort, SyncRecord } from "../../core/model.ts";
import { Time } from "../ui/format.tsx";
import { Icon } from "../ui/icon.tsx";
import { Value } from "../values/value.tsx";
import type { Column } from "./columns.ts";

const ROW_HEIGHT = 36;

interface GridProps {
  label: string;
  columns: readonly Column[];
  count: number;
  /** Undefined while the row is on its way. */
  recordAt(index: number): SyncRecord | undefined;
  /** Records changed after this time are highlighted as they arrive. */
  changedAfter: number;
  /** When this changes, the grid goes back to its top. */
  view: string;
  sort: Sort | undefined;
  onSort(field: string): void;
  onRange(first: number, last: number): void;
  onOpen(record: SyncRecord): void;
}

/** A table that draws only the rows in view. Arrow keys move through it, and Enter opens a row. */
export function Grid({
  label,
  columns,
  count,
  recordAt,
  changedAfter,
  view,
  sort,
  onSort,
  onRange,
  onOpen,
}: GridProps): ReactNode {
  const scroller = useRef<HTMLDivElement>(null);
  const id = useId();
  const [chosen, setChosen] = useState(0);
  const active = Math.min(chosen, count - 1);
  const virtualizer = useVirtualizer({
    count,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 8,
    // The header takes the room of one row.
    scrollPaddingEnd: ROW_HEIGHT,
  });
  const rows = virtualizer.getVirtualItems();
  const first = rows[0]?.index ?? 0;
  const last = rows.at(-1)?.index ?? 0;
  useEffect(() => onRange(first, last), [onRange, first, last]);
  // biome-ignore lint/correctness/useExhaustiveDependencies: `view` exists only to run this again
  useEffect(() => {
    scroller.current?.scrollTo({ top: 0 });
    setChosen(0);
  }, [view]);

  function onKeyDown(event: KeyboardEvent): void {
    if (event.target !== scroller.current) return;
    const screen = Math.floor(event.currentTarget.clientHeight / ROW_HEIGHT) - 1;
    const steps: Record<string, number> = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: screen,
      PageUp: -screen,
      Home: -count,
      End: count,
    };
    const step = steps[event.key];
    const record = recordAt(active);
    if (step !== undefined) {
      const next = Math.max(0, Math.min(count - 1, active + step));
      setChosen(next);
      virtualizer.scrollToIndex(next);
    } else if (event.key === "Enter" && record) onOpen(record);
    else return;
    event.preventDefault();
  }

  const layout = {
    "--columns": columns
      .map(({ width, stretch }) => (stretch ? `minmax(${width}px, ${width}fr)` : `${width}px`))
      .join(" "),
    "--width": `${columns.reduce((sum, { width }) => sum + width, 0)}px`,
  } as CSSProperties;

  return (
    <div
      ref={scroller}
      className="grid"
      style={layout}
      role="grid"
      tabIndex={0}
      aria-label={label}
      aria-rowcount={count + 1}
      aria-activedescendant={active >= first && active <= last ? `${id}-${active}` : undefined}
      onKeyDown={onKeyDown}
    >
      <div className="grid-head" role="row" aria-rowindex={1}>
        {columns.map(({ field, title }) => {
          const descending = sort?.field === field ? sort.direction === "DESC" : undefined;
          return (
            <div
              key={field}
              role="columnheader"
              aria-sort={descending === undefined ? undefined : descending ? "descending" : "ascending"}
            >
              <button type="button" onClick={() => onSort(field)}>
                <span className="clip">{title}</span>
                {descending !== undefined && <Icon name={descending ? "down" : "up"} />}
              </button>
            </div>
          );
        })}
      </div>
      <div className="grid-body" role="rowgroup" style={{ height: count * ROW_HEIGHT }}>
        {rows.map(({ index }) => {
          const record = recordAt(index);
          const look = !record ? "waiting" : record._lastChangedAt > changedAfter ? "changed" : "";
          return (
            <div
              key={record ? `${index} ${record._version} ${record.id}` : index}
              id={`${id}-${index}`}
              className={`grid-row ${look}`}
              style={{ transform: `translateY(${index * ROW_HEIGHT}px)` }}
              role="row"
              aria-rowindex={index + 2}
              aria-selected={index === active}
              onClick={() => {
                setChosen(index);
                if (record) onOpen(record);
              }}
            >
              <Cells columns={columns} record={record} />
            </div>
          );
        })}
      </div>
    </div>
  );
}

const Cells = memo(function Cells({ columns, record }: { columns: readonly Column[]; record: SyncRecord | undefined }) {
  return columns.map(({ field }) => (
    <div key={field} role="gridcell">
      {record && cellOf(record, field)}
    </div>
  ));
});

function cellOf(record: SyncRecord, field: string): ReactNode {
  if (field === "id") return <span className="mono">{record.id}</span>;
  if (field === "_version") return <span className="muted">{record._version}</span>;
  if (field === "_lastChangedAt")
    return (
      <span className="muted">
        <Time at={record._lastChangedAt} />
      </span>
    );
  return <Value value={fieldReader(field)(record)} />;
}

import { useCallback, useMemo, useRef, useState } from "react";
import type { Api } from "../api/api.ts";
import { type Loaded, useLoad, useSteady } from "../api/loader.ts";
import { createWindowReader, type RecordWindow, type TableQuery } from "./window-reader.ts";

/** The window moves in steps of this many rows, and reaches one step beyond the view on each side. */
const STEP = 40;

/** Holds only the rows around those in view, read from the server, so that the collection's size does not matter. */
export function useWindow(
  api: Api,
  inlineQuery: TableQuery,
  revision: number,
): Loaded<RecordWindow> & { show(first: number, last: number): void } {
  const query = useSteady(inlineQuery);
  const [range, setRange] = useState({ query, start: 0, end: 2 * STEP });
  // Another query is shown from its top, so there is no use in reading it at the old place first.
  if (range.query !== query) setRange({ query, start: 0, end: range.end - range.start });
  const wanted = useMemo(() => ({ ...range, revision }), [range, revision]);
  const latest = useRef(wanted);
  latest.current = wanted;

  const load = useMemo(() => {
    const read = createWindowReader(api, query);
    return () => read(latest.current);
  }, [api, query]);

  const show = useCallback((first: number, last: number) => {
    const start = Math.max(0, Math.floor(first / STEP) - 1) * STEP;
    const end = (Math.floor(last / STEP) + 2) * STEP;
    setRange((range) => (range.start <= start && range.end >= end ? range : { ...range, start, end }));
  }, []);

  return { ...useLoad(load, { when: wanted }), show };
}

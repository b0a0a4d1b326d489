import { type ReactNode, useCallback, useEffect, useState } from "react";
import { Button } from "../ui/button.tsx";
import { ErrorNotice, Failure, Loading } from "../ui/states.tsx";
import type { Api, Operation } from "./api.ts";
import { type Freshness, type Loaded, useLoad, useSteady } from "./loader.ts";

export function useRequest<Data, Variables>(
  api: Api,
  operation: Operation<Data, Variables>,
  variables: NoInfer<Variables>,
  freshness?: Freshness,
): Loaded<Data> {
  const steady = useSteady(variables);
  return useLoad(
    useCallback(() => api.request(operation, steady), [api, operation, steady]),
    freshness,
  );
}

export function useWatch<Variables>(
  api: Api,
  operation: Operation<unknown, Variables>,
  variables: NoInfer<Variables>,
  wake: () => void,
): void {
  const steady = useSteady(variables);
  useEffect(() => api.watch(operation, steady, wake), [api, operation, steady, wake]);
}

/** Shows that it is loading, why it failed, or what came. Data that could not be refreshed stays, under the error. */
export function Await<Data>({
  loaded,
  children,
}: {
  loaded: Loaded<Data>;
  children(data: Data): ReactNode;
}): ReactNode {
  const { data, error, reload } = loaded;
  if (data === undefined) return error === undefined ? <Loading /> : <Failure error={error} retry={reload} />;
  return (
    <>
      <ErrorNotice error={error} />
      {children(data)}
    </>
  );
}

export interface Cursor {
  after: string | undefined;
  pager(page: { cursor: string | null; hasMore: boolean }): ReactNode;
}

/** Pages through a list. It goes back to the start when `list` changes. */
export function useCursor(list = ""): Cursor {
  const [state, setState] = useState({ list, trail: [] as string[] });
  const trail = state.list === list ? state.trail : [];
  return {
    after: trail.at(-1),
    pager: ({ cursor, hasMore }) =>
      (hasMore || trail.length > 0) && (
        <nav className="pager" aria-label="Pages">
          <span className="grow">Page {trail.length + 1}</span>
          <Button disabled={trail.length === 0} onClick={() => setState({ list, trail: trail.slice(0, -1) })}>
            Previous
          </Button>
          <Button disabled={!hasMore} onClick={() => cursor && setState({ list, trail: [...trail, cursor] })}>
            Next
          </Button>
        </nav>
      ),
  };
}

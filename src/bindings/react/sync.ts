import { useMemo } from "react";
import type {
  Badge,
  BadgeTarget,
  ConnectionState,
  Container,
  ContainerStatus,
  FieldConflict,
  Rejection,
} from "../../client/index.ts";
import { useClient, useContainer } from "./provider.ts";
import { createSource, type Source, useSource } from "./source.ts";

/** The badge of a record, a collection or, with no target, the container. Undefined when badging is off. */
export function useBadge({ collection, id }: BadgeTarget = {}): Badge | undefined {
  const container = useContainer();
  const source = useMemo(
    () => createSource<Badge | undefined>(undefined, (emit) => container.observeBadge({ collection, id }, emit)),
    [container, collection, id],
  );
  return useSource(source);
}

export function useConnection(): ConnectionState {
  const client = useClient();
  return useSource(
    useMemo(
      () => ({ read: () => client.connection, subscribe: (notify) => client.observeConnection(notify) }),
      [client],
    ),
  );
}

/** With a field's name, renders again only when that field changes. */
export function useSyncStatus(): ContainerStatus;
export function useSyncStatus<Field extends keyof ContainerStatus>(field: Field): ContainerStatus[Field];
export function useSyncStatus(field?: keyof ContainerStatus): unknown {
  const container = useContainer();
  const source = useMemo<Source<unknown>>(
    () => ({
      read: () => (field ? container.status[field] : container.status),
      subscribe: (notify) => container.on("status", notify),
    }),
    [container, field],
  );
  return useSource(source);
}

/** Reads a list again when something joins it, and when its count says that something left. */
function listSource<Entry>(
  container: Container,
  event: "conflict" | "rejection",
  list: () => Entry[],
): Source<Entry[]> {
  return createSource<Entry[]>([], (emit) => {
    let length = 0;
    function refresh(): void {
      const entries = list();
      length = entries.length;
      emit(entries);
    }
    refresh();
    const stops = [
      container.on(event, refresh),
      container.on("status", (status) => {
        if (status[`${event}s`] !== length) refresh();
      }),
    ];
    return () => {
      for (const stop of stops) stop();
    };
  });
}

/** The fields where a value of this device lost a merge, until each is resolved, retried or discarded. */
export function useConflicts(): FieldConflict[] {
  const container = useContainer();
  return useSource(useMemo(() => listSource(container, "conflict", () => container.conflicts()), [container]));
}

/** The commits that the server refused, until each is resolved, retried or discarded. */
export function useRejections(): Rejection[] {
  const container = useContainer();
  return useSource(useMemo(() => listSource(container, "rejection", () => container.rejections()), [container]));
}

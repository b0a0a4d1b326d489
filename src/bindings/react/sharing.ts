import { useCallback, useEffect, useMemo, useState } from "react";
import type { Ability, Container, ContainerList, Invitation, Member } from "../../client/index.ts";
import { useClient, useContainer } from "./provider.ts";
import { createSource, type Source, useSource } from "./source.ts";

const UNREAD: ContainerList = { items: [], loading: true, error: undefined };

/** The user's containers, offline too. It needs a client, and no container. */
export function useContainers(): ContainerList {
  const client = useClient();
  return useSource(useMemo(() => createSource(UNREAD, (emit) => client.observeContainers(emit)), [client]));
}

/** Whether the user's role in the provider's container allows this. */
export function useCan(ability: Ability, collection?: string): boolean {
  const container = useContainer();
  const source = useMemo<Source<boolean>>(
    () => ({
      read: () => container.can(ability, collection),
      subscribe: (notify) => container.on("access", notify),
    }),
    [container, ability, collection],
  );
  return useSource(source);
}

/** A list that only the server has. After a failure, `items` are the last that were fetched. */
export interface FetchedList<Item> {
  items: readonly Item[];
  loading: boolean;
  error: Error | undefined;
  refresh(): void;
}

const NO_ITEMS: readonly never[] = [];

function useFetched<Item>(fetchItems: (container: Container) => Promise<Item[]>): FetchedList<Item> {
  const container = useContainer();
  const [round, setRound] = useState(0);
  const [outcome, setOutcome] = useState<{ container: Container; items: readonly Item[]; error?: Error }>();
  const refresh = useCallback(() => setRound((count) => count + 1), []);

  useEffect(() => container.on("access", refresh), [container, refresh]);
  // biome-ignore lint/correctness/useExhaustiveDependencies: each round fetches again.
  useEffect(() => {
    let wanted = true;
    fetchItems(container).then(
      (items) => wanted && setOutcome({ container, items }),
      (error: Error) =>
        wanted &&
        setOutcome((last) => {
          const keepsItems = last?.container === container && container.can("read");
          return { container, items: keepsItems ? last.items : NO_ITEMS, error };
        }),
    );
    return () => {
      wanted = false;
    };
  }, [container, fetchItems, round]);

  const own = outcome?.container === container ? outcome : undefined;
  return useMemo(
    () => ({ items: own?.items ?? NO_ITEMS, loading: own === undefined, error: own?.error, refresh }),
    [own, refresh],
  );
}

const fetchMembers = (container: Container) => container.members();
const fetchInvitations = (container: Container) => container.invitations();

/** Fetched again whenever access to the container may have changed. */
export function useMembers(): FetchedList<Member> {
  return useFetched(fetchMembers);
}

/** The open invitations, for an owner. */
export function useInvitations(): FetchedList<Invitation> {
  return useFetched(fetchInvitations);
}

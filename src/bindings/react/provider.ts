import { createContext, createElement, type ReactNode, useContext, useEffect, useState } from "react";
import type { AnyClient, Client, Collection, Container, Fields, OpenOptions } from "../../client/index.ts";
import { useStable } from "./stable.ts";

const ClientContext = createContext<Client | undefined>(undefined);
const ContainerContext = createContext<Container | undefined>(undefined);

export interface TidemarkProviderProps {
  /** Default: the client of the provider around this one. */
  client?: AnyClient;
  /** The id or alias of the container that the hooks below read. */
  container?: string;
  options?: OpenOptions;
  /** Shown while the container is read from the device's storage. */
  fallback?: ReactNode;
  children?: ReactNode;
}

interface Opening {
  client: Client;
  ref: string;
  outcome: { container: Container } | { error: unknown };
}

/** A container that cannot be opened throws to the nearest error boundary. It stays open until its client closes. */
export function TidemarkProvider(props: TidemarkProviderProps): ReactNode {
  const outer = useContext(ClientContext);
  const client = (props.client as Client | undefined) ?? outer;
  if (!client) throw new Error("<TidemarkProvider> needs a client: pass the result of connect() as its `client`.");
  const ref = props.container;
  const options = useStable(props.options);
  const [opening, setOpening] = useState<Opening>();

  useEffect(() => {
    if (ref === undefined) return;
    let wanted = true;
    const settle = (outcome: Opening["outcome"]): void => {
      if (wanted) setOpening({ client, ref, outcome });
    };
    client.open(ref, options).then(
      (container) => settle({ container }),
      (error: unknown) => settle({ error }),
    );
    return () => {
      wanted = false;
    };
  }, [client, ref, options]);

  // What was opened for another client is never shown: it may be another user's.
  const outcome = opening?.client === client && opening.ref === ref ? opening.outcome : undefined;
  if (outcome && "error" in outcome) throw outcome.error;
  const content = ref === undefined || outcome ? props.children : props.fallback;
  return createElement(
    ClientContext.Provider,
    { value: client },
    createElement(ContainerContext.Provider, { value: outcome?.container }, content),
  );
}

export function useClient(): Client {
  const client = useContext(ClientContext);
  if (!client) throw new Error("Tidemark's hooks need a <TidemarkProvider client={…}> around the component.");
  return client;
}

function missingContainer(): never {
  throw new Error('This hook needs a container: put <TidemarkProvider container="…"> around the component.');
}

export function useContainer(): Container {
  return useContext(ContainerContext) ?? missingContainer();
}

/** A collection of the provider's container, to write to. It never causes a render by itself. */
export function useCollection<T = Fields>(collection: string | Collection<T>): Collection<T> {
  const container = useContext(ContainerContext);
  return typeof collection === "string" ? (container ?? missingContainer()).collection<T>(collection) : collection;
}

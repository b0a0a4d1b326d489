import type { TidemarkError } from "../../core/errors.ts";
import type { Caller } from "../access/caller.ts";
import type { Operation } from "../graphql/operation.ts";
import type { Logger } from "../logger.ts";
import type { Settings } from "../settings/index.ts";
import type { Connections } from "./connections.ts";
import type { Executor } from "./executor/index.ts";
import type { Credentials } from "./route.ts";

type Release = () => void;
type Address = string | undefined;

/** Each call throws when its limit is reached. `onEnd` is called when the caller's credential stops being good. */
export interface TrafficLimits {
  admitRequest(caller: Caller, address: Address): void;
  openConnection(address: Address): Release;
  openSocket(caller: Caller, address: Address, onEnd: (error: TidemarkError) => void): Release;
  openSubscription(caller: Caller, address: Address, onEnd: (error: TidemarkError) => void): Release;
}

/** One GraphQL schema, with all that a transport needs to serve it. */
export interface Endpoint {
  readonly settings: Settings;
  readonly logger: Logger;
  readonly connections: Connections;
  readonly traffic: TrafficLimits;
  readonly executor: Executor;
  authenticate(credentials: Credentials): Caller | Promise<Caller>;
  createContext(caller: Caller, operation: Operation): unknown;
}

/** An authenticated caller, and where it calls from. */
export interface Peer {
  readonly caller: Caller;
  readonly address: Address;
}

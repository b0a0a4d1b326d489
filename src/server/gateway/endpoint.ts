import type { GraphQLSchema } from "graphql";
import type { TidemarkError } from "../../core/errors.ts";
import type { Budgets } from "../access/budgets/index.ts";
import type { Caller } from "../access/caller.ts";
import type { Operation } from "../graphql/operation.ts";
import type { Logger } from "../logger.ts";
import type { Settings } from "../settings/index.ts";
import type { Connections } from "./connections.ts";
import type { Dialect } from "./errors.ts";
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

/** What all of a gateway's endpoints are served with. */
export interface Serving {
  readonly settings: Settings;
  readonly logger: Logger;
  readonly connections: Connections;
  readonly traffic: TrafficLimits;
  readonly budgets: Budgets;
}

/** A schema, and who may call it. Endpoints with the same schema object share one Yoga and its caches. */
export interface Endpoint {
  readonly schema: GraphQLSchema;
  /** True if the schema has a user's own resolvers. */
  readonly extended?: boolean | undefined;
  readonly dialect?: Dialect | undefined;
  authenticate(credentials: Credentials): Caller | Promise<Caller>;
  /** Its own properties are added to Yoga's context, for each operation and again for each event. */
  createContext(caller: Caller, operation: Operation): object;
  /** The endpoint as it is now, if a deploy can replace it. A socket asks before each operation. */
  current?(): Endpoint;
  /** The documents that GraphiQL opens with. */
  examples?(): readonly string[];
}

/** An authenticated caller, and where it calls from. */
export interface Peer {
  readonly caller: Caller;
  readonly address: Address;
}

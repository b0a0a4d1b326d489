import type { Budgets } from "../access/budgets/index.ts";
import type { Caller } from "../access/caller.ts";
import type { Access } from "../access/index.ts";
import type { Deployments } from "../engine/containers/deployments.ts";
import type { Sync } from "../engine/index.ts";
import type { Accounts } from "../features/accounts/index.ts";
import type { Amplify } from "../features/amplify/index.ts";
import type { Definitions } from "../features/definitions/index.ts";
import type { Files } from "../features/files/index.ts";
import type { History } from "../features/history/index.ts";
import type { Logic } from "../features/logic/index.ts";
import type { Mailer } from "../features/mail/mailer.ts";
import type { Monitoring } from "../features/monitoring/index.ts";
import type { Query } from "../features/query/index.ts";
import type { Sharing } from "../features/sharing/index.ts";
import type { Webhooks } from "../features/webhooks/index.ts";
import type { Settings } from "../settings/index.ts";
import type { Store } from "../store/store.ts";
import { CallerData } from "./caller-data.ts";
import type { Operation } from "./operation.ts";

/** What the schema's own resolvers call. */
export interface ResolverServices {
  settings: Settings;
  store: Store;
  access: Access;
  budgets: Budgets;
  mailer: Mailer;
  accounts: Accounts;
  sync: Sync;
  deployments: Deployments;
  definitions: Definitions;
  query: Query;
  files: Files;
  history: History;
  sharing: Sharing;
  logic: Logic;
  webhooks: Webhooks;
  amplify: Amplify;
  monitoring: Monitoring;
}

/** One for each query, mutation or subscription. Added fields are promised only `ResolverContext` of it. */
export interface Context {
  services: ResolverServices;
  caller: Caller;
  operation: Operation;
  data: CallerData;
}

export function createContext(services: ResolverServices, caller: Caller, operation: Operation): Context {
  return { services, caller, operation, data: new CallerData(services, caller, operation) };
}

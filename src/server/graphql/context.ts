import type { Caller } from "../access/caller.ts";
import type { Services } from "../services.ts";
import type { Operation } from "./operation.ts";

/** One for each query, mutation or subscription. */
export interface Context {
  services: Services;
  caller: Caller;
  operation: Operation;
}

export function createContext(services: Services, caller: Caller, operation: Operation): Context {
  return { services, caller, operation };
}

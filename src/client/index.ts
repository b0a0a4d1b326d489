export { type ErrorCode, TidemarkError } from "../core/errors.ts";
export type { Badge, ContainerKind, Filter, MergeRule, Role, SyncOverride } from "../core/model.ts";
export type * from "./api/client.ts";
export type * from "./api/collection.ts";
export type * from "./api/container.ts";
export type * from "./api/query.ts";
export type * from "./storage/storage.ts";

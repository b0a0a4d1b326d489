export type * from "./api.ts";
export { createAuth } from "./auth.ts";

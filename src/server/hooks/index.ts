import type { Feature, Foundation } from "../feature.ts";

export interface Hooks extends Feature {}

export async function createHooks(_foundation: Foundation): Promise<Hooks> {
  return {};
}

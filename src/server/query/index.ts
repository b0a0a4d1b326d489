import type { Feature, Foundation } from "../feature.ts";

export interface Query extends Feature {}

export async function createQuery(_foundation: Foundation): Promise<Query> {
  return {};
}

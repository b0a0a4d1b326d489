import type { Feature, Foundation } from "../feature.ts";

export interface History extends Feature {}

export async function createHistory(_foundation: Foundation): Promise<History> {
  return {};
}

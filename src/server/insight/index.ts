import type { Feature, Foundation } from "../feature.ts";

export interface Insight extends Feature {}

export async function createInsight(_foundation: Foundation): Promise<Insight> {
  return {};
}

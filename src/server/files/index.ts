import type { Feature, Foundation } from "../feature.ts";

export interface Files extends Feature {}

export async function createFiles(_foundation: Foundation): Promise<Files> {
  return {};
}

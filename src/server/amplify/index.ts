import type { Feature, Foundation } from "../feature.ts";

export interface Amplify extends Feature {}

export async function createAmplify(_foundation: Foundation): Promise<Amplify> {
  return {};
}

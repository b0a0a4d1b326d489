import type { Feature } from "../feature.ts";
import type { Random } from "../random.ts";
import { accessChanges } from "./access-changes.ts";
import { crashes } from "./crashes.ts";
import { erasures } from "./erasures.ts";
import { exactEdits } from "./exact-edits.ts";
import { overrides } from "./overrides.ts";
import { projects } from "./projects.ts";
import { purges } from "./purges.ts";
import { scopes } from "./scopes.ts";

const IN_EVERY_WORLD: Feature[] = [exactEdits, projects, crashes];
const IN_SOME_WORLDS: Feature[] = [accessChanges, overrides, scopes, purges, erasures];

/** Each world leaves some features out, because one can hide another's fault: any base sync mends a wrong copy. */
export function pickFeatures(random: Random): Feature[] {
  return [...IN_EVERY_WORLD, ...IN_SOME_WORLDS.filter(() => random.below(5) < 3)];
}

import { first } from "../../app/shop.ts";
import type { Feature } from "../feature.ts";
import type { Random } from "../random.ts";
import type { WorldOptions } from "../world.ts";
import { accessChanges } from "./access-changes.ts";
import { crashes } from "./crashes.ts";
import { erasures } from "./erasures.ts";
import { exactEdits } from "./exact-edits.ts";
import { limitedStock } from "./limited-stock.ts";
import { numberedIssues } from "./numbered-issues.ts";
import { overrides } from "./overrides.ts";
import { projects } from "./projects.ts";
import { purges } from "./purges.ts";
import { scopes } from "./scopes.ts";
import { teams } from "./teams.ts";
import { upgrades } from "./upgrades.ts";

const IN_EVERY_WORLD: Feature[] = [exactEdits, projects, crashes];
const IN_SOME_WORLDS: Feature[] = [accessChanges, overrides, scopes, purges, erasures, teams];

/** Each world leaves some features out, because one can hide another's fault: any base sync mends a wrong copy. */
export function plainWorld(random: Random): Pick<WorldOptions, "features" | "follows"> {
  return { features: [...IN_EVERY_WORLD, ...IN_SOME_WORLDS.filter(() => random.below(5) < 3)] };
}

/** A template governs its container's settings, so the features that change those have no place here. */
export function worldOfAnApp(random: Random): Pick<WorldOptions, "features" | "follows"> {
  const features = [numberedIssues, limitedStock, upgrades, crashes, ...(random.below(2) ? [erasures] : [])];
  return { features, follows: { app: first, template: "shop" } };
}

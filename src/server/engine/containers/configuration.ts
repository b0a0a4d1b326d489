// Turns callers' input into a container's configuration, and refuses what makes no sense.
import { quote, TidemarkError } from "../../../core/errors.ts";
import { formatBytes, type Limits, limitExceeded } from "../../../core/limits.ts";
import type { ContainerKind, SyncOverride } from "../../../core/model.ts";
import { checkName } from "../../../core/values.ts";
import type { Settings } from "../../settings/index.ts";
import { configJson } from "../../store/config-json.ts";
import type { Container, LocationPoint, SyncSettings } from "../../store/container.ts";
import { checkTarget } from "../target.ts";
import { isContainerId } from "./directory.ts";

/** As GraphQL gives it: null, like absence, leaves a part as it is. */
export type Given<Shape> = { [Part in keyof Shape]?: Shape[Part] | null | undefined };

export const DEFAULT_SYNC_SETTINGS: SyncSettings = {
  enabled: true,
  badging: true,
  conflictStrategy: "AUTO_MERGE",
  tombstoneTtlSeconds: 30 * 24 * 60 * 60,
  historyTtlSeconds: 0,
  dedupe: "APP",
  overrides: [],
};

const MOST_LABEL_BYTES = 4096;

export function withGiven<Shape extends object>(
  current: Shape,
  given: Given<NoInfer<Shape>> | null | undefined,
): Shape {
  return { ...current, ...Object.fromEntries(Object.entries(given ?? {}).filter(([, part]) => part != null)) };
}

export function mergeSyncSettings(
  current: SyncSettings,
  given: Given<SyncSettings> | null | undefined,
  kind: ContainerKind,
  limits: Limits,
): SyncSettings {
  const merged = withGiven(current, given);
  return given?.overrides ? { ...merged, overrides: checkOverrides(given.overrides, kind, limits) } : merged;
}

function checkOverrides(overrides: readonly SyncOverride[], kind: ContainerKind, limits: Limits): SyncOverride[] {
  const seen = new Set<string>();
  return overrides.map((override) => {
    const target = checkTarget(override, kind, "An override", limits);
    if (target.collection === null && target.path === null) {
      throw new TidemarkError("BAD_INPUT", "An override needs a collection or a path. For all, use `enabled`.");
    }
    const key = JSON.stringify(target);
    if (seen.has(key)) throw new TidemarkError("BAD_INPUT", `Two overrides name ${key}. Keep one.`);
    seen.add(key);
    return { ...target, enabled: override.enabled };
  });
}

export type LocationPointInput = Omit<LocationPoint, "time"> & { time?: number | null | undefined };

export function checkedPoint(given: LocationPointInput | null | undefined): LocationPoint | undefined {
  if (!given) return undefined;
  checkDegrees("A latitude", given.latitude, 90);
  checkDegrees("A longitude", given.longitude, 180);
  return { latitude: given.latitude, longitude: given.longitude, time: given.time ?? Date.now() };
}

function checkDegrees(what: string, degrees: number, most: number): void {
  if (Math.abs(degrees) <= most) return;
  throw new TidemarkError("BAD_INPUT", `${what} must be from -${most} to ${most} degrees; got ${degrees}.`);
}

export function checkAlias(alias: string, limits: Limits): void {
  checkName(alias, "An alias", limits);
  if (isContainerId(alias)) throw new TidemarkError("BAD_INPUT", `Alias ${quote(alias)} has the form of an id.`);
}

export function checkContainer({ title, location, config, stored }: Container, settings: Settings): void {
  for (const [what, label] of Object.entries({ "A title": title, "A location": location })) {
    if (label) checkName(label, what, { ...settings, maxNameBytes: Math.max(settings.maxNameBytes, MOST_LABEL_BYTES) });
  }
  const bytes = Buffer.byteLength(configJson({ ...(stored ?? config), progress: undefined }));
  if (bytes > settings.maxConfigBytes) {
    const sizes = `${formatBytes(bytes)}; the limit is ${formatBytes(settings.maxConfigBytes)}`;
    throw limitExceeded("maxConfigBytes", `The container's settings, rules and grants would take ${sizes}.`);
  }
}

// What a template lets a caller make, and change. Pure.

import type { Audience } from "../../../../core/definition/declarations.ts";
import { audienceWords } from "../../../../core/definition/deploy/difference.ts";
import { principalOf } from "../../../../core/definition/lookup.ts";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import type { ContainerKind, Json } from "../../../../core/model.ts";
import { valuesEqual } from "../../../../core/values.ts";
import type { CallerFacts } from "../../../access/caller.ts";
import { forbidden } from "../../../access/refusals.ts";
import type { Container, ContainerConfig, Grant, StoredConfig, SyncSettings } from "../../../store/container.ts";
import type { Template } from "../../../store/template.ts";
import { syncSettingsOf } from "./template.ts";

export function isAmong(audience: Audience, { kind, groups }: Pick<CallerFacts, "kind" | "groups">): boolean {
  if (kind === "ADMIN" || kind === "APP" || audience === "PUBLIC") return true;
  if (kind !== "USER" || audience === "APP") return false;
  return audience === "USERS" || audience.groups.some((group) => groups.includes(group));
}

export function requireCreator({ name, declaration: { creators } }: Template, caller: CallerFacts): void {
  if (isAmong(creators, caller)) return;
  if (caller.kind === "PUBLIC" && creators !== "APP") throw forbidden("Sign in to create a container.");
  const rule = `Containers of the template ${quote(name)} are created by ${audienceWords(creators)}`;
  throw forbidden(`${rule}. To use one, have it created and shared with you first.`);
}

/** RECORDS is also what the API gives for a kind that was left out. */
export function kindUnder({ name, declaration: { kind } }: Template, asked: ContainerKind): ContainerKind {
  if (asked === kind || asked === "RECORDS") return kind;
  throw new TidemarkError("BAD_INPUT", `The template ${quote(name)} is of kind ${kind}, not ${asked}.`);
}

/** The creator's own grant stays as it is. */
export function withFirstGrants({ declaration }: Template, creator: readonly Grant[]): Grant[] {
  const first = declaration.grants.map(({ collections, ...grant }): Grant => {
    return { ...principalOf(grant), role: grant.role, ...(collections && { collections: [...collections] }) };
  });
  return [...creator, ...first.filter(({ kind, id }) => !creator.some((own) => own.kind === kind && own.id === id))];
}

function governed({ name }: Template, what: string): TidemarkError {
  const message = `The template ${quote(name)} sets this container's ${what}. Change the app's definition, and deploy it.`;
  return new TidemarkError("FORBIDDEN", message, { reason: "GOVERNED", template: name });
}

export function requireTemplateSettings(template: Template, settings: SyncSettings): void {
  for (const [setting, value] of Object.entries(syncSettingsOf(template.declaration))) {
    if (!valuesEqual(settings[setting as keyof SyncSettings] as Json, value as Json)) throw governed(template, setting);
  }
}

/** Refuses a change of what the template sets, whoever asks. */
export function requireTemplateKept({ template, config, catchingUp }: Container, next: ContainerConfig): void {
  const changesCollections = next.collections !== config.collections;
  if (template) {
    if (changesCollections || next.models !== config.models) throw governed(template, "collections");
    requireTemplateSettings(template, next.syncSettings);
  } else if (catchingUp && changesCollections) {
    const message = "This container is still catching up with the removal of its template. Try again shortly.";
    throw new TidemarkError("UNAVAILABLE", message, { retryAfterMs: 1000 });
  }
}

/** What is left of a changed configuration without the template's share. */
export function ownPart({ template, stored }: Container, next: ContainerConfig): StoredConfig {
  if (!stored) return next;
  if (!template) return { ...stored, ...next };
  const syncSettings = ownSettings(template, next.syncSettings, stored.syncSettings);
  return { ...stored, ...next, collections: stored.collections, syncSettings };
}

/** The settings, with those that the template gives as they are in `own`. */
export function ownSettings(template: Template, settings: SyncSettings, own: SyncSettings): SyncSettings {
  const hidden = Object.entries(own).filter(([name]) => name in template.declaration.syncSettings);
  return { ...settings, ...Object.fromEntries(hidden) };
}

/** `named` is the template of the container's next alias. */
export function admitAliasOf(named: Template | undefined, container: Container, isOwnApp: boolean): void {
  const { template, kind } = container;
  if (!named || named.name === template?.name) return;
  const taken = `That alias belongs to the template ${quote(named.name)}`;
  if (template) throw forbidden(`${taken}, and this container follows ${quote(template.name)}.`);
  // Its records and grants were never held to the template.
  if (!isOwnApp) throw forbidden(`${taken}. Only the app's secret can bring an existing container under it.`);
  if (kind !== named.declaration.kind) throw forbidden(`${taken}, which is of kind ${named.declaration.kind}.`);
}

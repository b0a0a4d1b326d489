import type { SyncOverride } from "../../core/model.ts";
import type { SyncSettings } from "../store/container.ts";
import type { Builder } from "./builder.ts";
import type { EnumRefs } from "./enums.ts";

export type SyncSettingsRefs = ReturnType<typeof defineSyncSettings>;

export function defineSyncSettings(builder: Builder, { ConflictStrategyEnum }: EnumRefs) {
  const DedupeScopeEnum = builder.enumType("DedupeScope", { values: ["CONTAINER", "APP", "SERVER"] as const });

  const SyncOverrideType = builder.objectRef<SyncOverride>("SyncOverride").implement({
    fields: (t) => ({
      collection: t.exposeString("collection", { nullable: true }),
      id: t.exposeID("id", { nullable: true }),
      path: t.exposeString("path", { nullable: true }),
      enabled: t.exposeBoolean("enabled"),
    }),
  });

  const SyncSettingsType = builder.objectRef<SyncSettings>("SyncSettings").implement({
    fields: (t) => ({
      enabled: t.exposeBoolean("enabled", { description: "Default true." }),
      badging: t.exposeBoolean("badging", { description: "Default true." }),
      noticesWhileOff: t.boolean({
        description: "Whether notices still go out while sync is off for the container or the caller. Default false.",
        resolve: ({ noticesWhileOff }) => noticesWhileOff ?? false,
      }),
      conflictStrategy: t.expose("conflictStrategy", {
        type: ConflictStrategyEnum,
        description: "Default AUTO_MERGE.",
      }),
      tombstoneTtlSeconds: t.expose("tombstoneTtlSeconds", { type: "Count", description: "Default 30 days." }),
      historyTtlSeconds: t.expose("historyTtlSeconds", {
        type: "Count",
        description: "Default 0: no history is kept.",
      }),
      dedupe: t.expose("dedupe", { type: DedupeScopeEnum, description: "Default APP." }),
      overrides: t.expose("overrides", { type: [SyncOverrideType], description: "The most specific override wins." }),
    }),
  });

  const SyncOverrideInput = builder.inputType("SyncOverrideInput", {
    fields: (t) => ({ collection: t.string(), id: t.id(), path: t.string(), enabled: t.boolean({ required: true }) }),
  });

  const SyncSettingsInput = builder.inputType("SyncSettingsInput", {
    fields: (t) => ({
      enabled: t.boolean(),
      badging: t.boolean(),
      noticesWhileOff: t.boolean(),
      conflictStrategy: t.field({ type: ConflictStrategyEnum }),
      tombstoneTtlSeconds: t.field({ type: "Count" }),
      historyTtlSeconds: t.field({ type: "Count" }),
      dedupe: t.field({ type: DedupeScopeEnum }),
      overrides: t.field({ type: [SyncOverrideInput] }),
    }),
  });

  return { SyncSettingsType, SyncSettingsInput };
}

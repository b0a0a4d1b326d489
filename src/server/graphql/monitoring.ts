import type { Activity } from "../features/monitoring/activity.ts";
import { type DisputedField, type Incident, MOST_PER_CONTAINER } from "../features/monitoring/incidents.ts";
import type { DeviceStatus } from "../features/monitoring/index.ts";
import type { Page } from "../features/monitoring/latest-first.ts";
import type { Tombstone } from "../store/monitoring/lists.ts";
import type { Builder } from "./builder.ts";
import type { EnumRefs } from "./enums.ts";

const withGaps = { list: false, items: true } as const;

export function defineMonitoring(builder: Builder, { BadgeEnum, ErrorCodeEnum, MergeRuleEnum }: EnumRefs): void {
  const DeviceType = builder.objectRef<DeviceStatus>("Device").implement({
    fields: (t) => ({
      id: t.exposeID("id"),
      subject: t.exposeID("subject", { nullable: true, description: "Null if the device does not act for a user." }),
      lastContactAt: t.expose("seenAt", { type: "Timestamp", description: "When it last pushed, or was sent a page." }),
      lastSequence: t.expose("lastSequence", { type: "Count" }),
      lag: t.expose("lag", {
        type: "Count",
        nullable: true,
        description: "How many revisions it is behind. Null while badging is off.",
      }),
      badge: t.field({
        type: BadgeEnum,
        nullable: true,
        resolve: (device, _, { operation }) => device.badge(operation.work),
      }),
    }),
  });

  const DevicePageType = builder.objectRef<Page<DeviceStatus>>("DevicePage").implement({
    fields: (t) => ({
      items: t.expose("items", { type: [DeviceType] }),
      cursor: t.exposeString("cursor", { nullable: true }),
      hasMore: t.exposeBoolean("hasMore"),
    }),
  });

  const TombstoneType = builder.objectRef<Tombstone>("Tombstone").implement({
    fields: (t) => ({
      id: t.exposeID("id"),
      _version: t.exposeInt("version"),
      deletedAt: t.expose("changedAt", { type: "Timestamp" }),
    }),
  });

  const TombstonePageType = builder.objectRef<Page<Tombstone>>("TombstonePage").implement({
    fields: (t) => ({
      items: t.expose("items", { type: [TombstoneType] }),
      cursor: t.exposeString("cursor", { nullable: true }),
      hasMore: t.exposeBoolean("hasMore"),
    }),
  });

  const DisputedFieldType = builder.objectRef<DisputedField>("DisputedField").implement({
    fields: (t) => ({
      field: t.exposeString("field"),
      rule: t.expose("rule", { type: MergeRuleEnum, nullable: true, description: "Null in a rejection." }),
      kept: t.expose("kept", { type: "JSON", nullable: true }),
      lost: t.expose("lost", { type: "JSON", nullable: true }),
      keptMissing: t.boolean({
        description: "Tells a missing field from null.",
        resolve: ({ kept }) => kept === undefined,
      }),
      lostMissing: t.boolean({ resolve: ({ lost }) => lost === undefined }),
    }),
  });

  const IncidentKindEnum = builder.enumType("IncidentKind", { values: ["CONFLICT", "REJECTION"] as const });

  const IncidentType = builder.objectRef<Incident>("Incident").implement({
    description: "A merge in which a value lost, or a commit that was refused.",
    fields: (t) => ({
      id: t.exposeID("id"),
      at: t.expose("at", { type: "Timestamp" }),
      kind: t.expose("kind", { type: IncidentKindEnum }),
      deviceId: t.exposeID("deviceId", { nullable: true, description: "Null for a direct write." }),
      subject: t.exposeID("subject", { nullable: true }),
      collection: t.exposeString("collection", { nullable: true }),
      recordId: t.exposeID("recordId", { nullable: true }),
      code: t.expose("code", { type: ErrorCodeEnum, nullable: true }),
      message: t.exposeString("message", { nullable: true }),
      fields: t.expose("fields", { type: [DisputedFieldType] }),
      keptKnown: t.exposeBoolean("keptKnown", { description: "False if the server's values are not known." }),
      valuesOmitted: t.exposeBoolean("valuesOmitted", {
        description: "True if `fields` leaves out some that were too large or malformed.",
      }),
    }),
  });

  const ActivityType = builder.objectRef<Activity>("Activity").implement({
    description: "The last three minutes on the server that answers, oldest first. Null where nothing was measured.",
    fields: (t) => ({
      stepSeconds: t.exposeInt("stepSeconds"),
      writesPerSecond: t.exposeFloatList("writesPerSecond", { description: "Changes applied." }),
      latencyMs: t.field({
        type: ["Float"],
        nullable: withGaps,
        description: "The mean time from a commit's arrival until it is on disk.",
        resolve: ({ latencyMs }) => latencyMs,
      }),
      connections: t.field({
        type: ["Int"],
        nullable: withGaps,
        description:
          "For a container, its subscriptions and long polls. For the server, its sockets and event streams.",
        resolve: ({ connections }) => connections,
      }),
    }),
  });

  builder.queryFields((t) => {
    const container = t.arg.id({ required: true });
    const paging = { first: t.arg.int({ defaultValue: 100 }), after: t.arg.string() };
    return {
      devices: t.field({
        type: DevicePageType,
        description: "For owners. The devices that sync a container, latest contact first.",
        args: { container, ...paging },
        resolve: (_, { container, first, after }, { services, caller, operation }) =>
          operation.work.read(() => services.monitoring.devices(caller, container, { first: first ?? 100, after })),
      }),
      tombstones: t.field({
        type: TombstonePageType,
        description: "For owners. The deleted records that are not yet purged, latest first.",
        args: { container, collection: t.arg.string({ required: true }), ...paging },
        resolve: (_, { container, collection, first, after }, { services, caller, operation }) =>
          operation.work.read(() =>
            services.monitoring.tombstones(caller, container, collection, { first: first ?? 100, after }),
          ),
      }),
      incidents: t.field({
        type: [IncidentType],
        description: `For owners. Up to ${MOST_PER_CONTAINER} recent ones, latest first, from the memory of the server that answers.`,
        args: { container },
        resolve: (_, { container }, { services, caller }) => services.monitoring.incidents(caller, container),
      }),
      activity: t.field({
        type: ActivityType,
        description: "For owners.",
        args: { container },
        resolve: (_, { container }, { services, caller }) => services.monitoring.activity(caller, container),
      }),
      serverActivity: t.field({
        type: ActivityType,
        description: "Admin only.",
        resolve: (_, __, { services, caller }) => services.monitoring.serverActivity(caller),
      }),
    };
  });
}

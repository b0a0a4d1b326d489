import { checkedPoint, mergeSyncSettings } from "../engine/containers/configuration.ts";
import type { ContainerList } from "../engine/containers/containers.ts";
import type { Opened } from "../engine/containers/directory.ts";
import type { LocationPoint } from "../store/container.ts";
import type { Builder } from "./builder.ts";
import type { EnumRefs } from "./enums.ts";
import type { SyncSettingsRefs } from "./sync-settings.ts";

export type ContainerRefs = ReturnType<typeof defineContainers>;

export function defineContainers(
  builder: Builder,
  { ContainerKindEnum, RoleEnum, SyncSettingsInput, SyncSettingsType }: EnumRefs & SyncSettingsRefs,
) {
  const LocationPointType = builder.objectRef<LocationPoint>("LocationPoint").implement({
    fields: (t) => ({
      latitude: t.exposeFloat("latitude"),
      longitude: t.exposeFloat("longitude"),
      time: t.expose("time", { type: "Timestamp" }),
    }),
  });

  const LocationPointInput = builder.inputType("LocationPointInput", {
    fields: (t) => ({
      latitude: t.float({ required: true, description: "Degrees north, from -90 to 90." }),
      longitude: t.float({ required: true, description: "Degrees east, from -180 to 180." }),
      time: t.field({ type: "Timestamp", description: "When it was there. Default: the server's present time." }),
    }),
  });

  const ContainerType = builder.objectRef<Opened>("Container").implement({
    description: "The unit of sync, sharing and ordering. Every `container` argument takes its id or its alias.",
    fields: (t) => ({
      id: t.id({ resolve: ({ container }) => container.id }),
      alias: t.string({ nullable: true, resolve: ({ container }) => container.alias }),
      title: t.string({ nullable: true, resolve: ({ container }) => container.title }),
      kind: t.field({ type: ContainerKindEnum, resolve: ({ container }) => container.kind }),
      location: t.string({
        nullable: true,
        description: "Where the app says that the data lives, such as a region's name.",
        resolve: ({ container }) => container.location,
      }),
      locationPoint: t.field({
        type: LocationPointType,
        nullable: true,
        description: "Where on Earth the app says that it belongs, and as of when.",
        resolve: ({ container }) => container.config.locationPoint,
      }),
      revision: t.field({
        type: "Count",
        description: "Rises by one with each commit that changes something.",
        resolve: ({ container }) => container.revision,
      }),
      createdAt: t.field({ type: "Timestamp", resolve: ({ container }) => container.createdAt }),
      lastChangedAt: t.field({ type: "Timestamp", resolve: ({ container }) => container.lastChangedAt }),
      syncSettings: t.field({ type: SyncSettingsType, resolve: ({ container }) => container.config.syncSettings }),
      creator: t.string({
        nullable: true,
        description: "The `_createdBy` of the records that the caller creates here.",
        resolve: ({ rights }) => rights.creator,
      }),
      role: t.field({
        type: RoleEnum,
        description: "The caller's effective role.",
        resolve: ({ rights }) => rights.role,
      }),
    }),
  });

  const ContainerPageType = builder.objectRef<ContainerList>("ContainerPage").implement({
    fields: (t) => ({
      items: t.expose("items", { type: [ContainerType] }),
      cursor: t.exposeString("cursor", { nullable: true }),
      hasMore: t.exposeBoolean("hasMore"),
    }),
  });

  const CreateContainerInput = builder.inputType("CreateContainerInput", {
    fields: (t) => ({
      alias: t.string({ description: "An alias such as `~notes` is personal: it names one container for each user." }),
      key: t.string({
        description:
          "A random secret that decides the id, so that a device can name the container before it is made. " +
          "Sending it again returns the same container. It takes no alias.",
      }),
      template: t.string({ description: "One of the app's deployed templates. An alias may name one by itself." }),
      title: t.string(),
      kind: t.field({ type: ContainerKindEnum, defaultValue: "RECORDS" }),
      location: t.string(),
      locationPoint: t.field({ type: LocationPointInput }),
      syncSettings: t.field({ type: SyncSettingsInput }),
    }),
  });

  const UpdateContainerInput = builder.inputType("UpdateContainerInput", {
    description: "A part that is left out stays as it is; null clears it.",
    fields: (t) => ({
      alias: t.string(),
      title: t.string(),
      location: t.string(),
      locationPoint: t.field({ type: LocationPointInput }),
    }),
  });

  builder.queryFields((t) => ({
    container: t.field({
      type: ContainerType,
      nullable: true,
      description: "Null if there is none that the caller can see.",
      args: { container: t.arg.id({ required: true }) },
      resolve: (_, { container }, { services, caller }) => services.sync.containers.find(caller, container),
    }),
    containers: t.field({
      type: ContainerPageType,
      args: { first: t.arg.int({ defaultValue: 100 }), after: t.arg.string() },
      resolve: (_, { first, after }, { services, caller, operation }) =>
        services.sync.containers.list(caller, first ?? 100, after ?? null, operation.work),
    }),
  }));

  builder.mutationFields((t) => ({
    createContainer: t.field({
      type: ContainerType,
      args: { input: t.arg({ type: CreateContainerInput, required: true }) },
      resolve: (_, { input }, { services, caller }) => services.sync.containers.create(caller, input),
    }),
    openContainer: t.field({
      type: ContainerType,
      description: "Returns the container with this alias, creating it if there is none.",
      args: { input: t.arg({ type: CreateContainerInput, required: true }) },
      resolve: (_, { input }, { services, caller }) => services.sync.containers.openOrCreate(caller, input),
    }),
    updateContainer: t.field({
      type: ContainerType,
      args: { container: t.arg.id({ required: true }), input: t.arg({ type: UpdateContainerInput, required: true }) },
      resolve: (_, { container, input }, { services, caller }) =>
        services.sync.containers.reconfigure(caller, container, "OWNER", (current) => {
          const { alias = current.alias, title = current.title, location = current.location } = input;
          if (input.locationPoint === undefined) return { alias, title, location };
          const config = { ...current.config, locationPoint: checkedPoint(input.locationPoint) };
          return { alias, title, location, config };
        }),
    }),
    deleteContainer: t.boolean({
      description: "Deletes the container and all that it holds, for good.",
      args: { container: t.arg.id({ required: true }) },
      resolve: (_, { container }, { services, caller }) =>
        services.sync.containers.remove(caller, container).then(() => true),
    }),
    updateSyncSettings: t.field({
      type: ContainerType,
      description: "Changes only the settings that are given.",
      args: { container: t.arg.id({ required: true }), input: t.arg({ type: SyncSettingsInput, required: true }) },
      resolve: (_, { container, input }, { services, caller }) =>
        services.sync.containers.reconfigure(caller, container, "OWNER", ({ config, kind }) => ({
          config: { ...config, syncSettings: mergeSyncSettings(config.syncSettings, input, kind, services.settings) },
        })),
    }),
  }));

  return { ContainerType };
}

import type { ContainerEvent } from "../engine/live/notices.ts";
import type { Builder } from "./builder.ts";
import { CHARGES_ITSELF } from "./operation.ts";

export function defineNotices(builder: Builder): void {
  const ContainerEventKindEnum = builder.enumType("ContainerEventKind", {
    values: ["CHANGED", "CREATED", "SETTINGS", "REMOVED"] as const,
  });

  const ContainerEventType = builder.objectRef<ContainerEvent>("ContainerEvent").implement({
    fields: (t) => ({
      container: t.exposeID("container", { description: "Its id, however the caller named it." }),
      kind: t.expose("kind", { type: ContainerEventKindEnum }),
      revision: t.expose("revision", { type: "Count" }),
    }),
  });

  const PositionInput = builder.inputType("Position", {
    fields: (t) => ({
      container: t.id({ required: true }),
      revision: t.field({ type: "Count", description: "Without it, the container's present revision." }),
    }),
  });

  builder.queryField("awaitChanges", (t) =>
    t.field({
      type: [ContainerEventType],
      description:
        "Long poll: answers once any of the containers is past the given revision, or with [] at the timeout.",
      extensions: CHARGES_ITSELF,
      args: {
        positions: t.arg({ type: [PositionInput], required: true }),
        timeoutSeconds: t.arg.int({ defaultValue: 30 }),
      },
      resolve: (_, { positions, timeoutSeconds }, { services, caller, operation }) =>
        services.sync.notices.next(caller, positions, timeoutSeconds ?? 30, operation.work),
    }),
  );

  builder.subscriptionFields((t) => ({
    containerChanged: t.field({
      type: ContainerEventType,
      description:
        "Compact notices with no record data. Starts with one for each container that is already past its position.",
      args: { positions: t.arg({ type: [PositionInput], required: true }) },
      async *subscribe(_, { positions }, { services, caller, operation }) {
        for await (const events of services.sync.notices.watch(caller, positions, operation.work)) yield* events;
      },
      resolve: (event) => event,
    }),
    containersChanged: t.field({
      type: ContainerEventType,
      description:
        "A container that the caller can see was created, shared, unshared, changed in its settings or deleted.",
      subscribe: (_, __, { services, caller, operation }) => services.sync.notices.watchCatalog(caller, operation.work),
      resolve: (event) => event,
    }),
  }));
}

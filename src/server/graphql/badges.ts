import type { Builder } from "./builder.ts";
import type { EnumRefs } from "./enums.ts";

export function defineBadges(builder: Builder, { BadgeEnum }: EnumRefs): void {
  const TargetInput = builder.inputType("Target", {
    fields: (t) => ({ collection: t.string(), id: t.id(), path: t.string() }),
  });

  const badgeArgs = builder.args((t) => ({
    container: t.id({ required: true }),
    deviceId: t.id({ required: true }),
    target: t.field({ type: TargetInput }),
  }));

  builder.queryField("badge", (t) =>
    t.field({
      type: BadgeEnum,
      nullable: true,
      description:
        "Whether a device has received the container, or one collection, record or path of it. Null while badging is off.",
      args: badgeArgs,
      resolve: (_, { container, deviceId, target }, { services, caller, operation }) =>
        services.sync.badges.read(caller, container, deviceId, target ?? {}, operation.work),
    }),
  );

  builder.subscriptionField("badgeChanged", (t) =>
    t.field({
      type: BadgeEnum,
      description: "The badge now, then each time that it changes.",
      args: badgeArgs,
      subscribe: (_, { container, deviceId, target }, { services, caller, operation }) =>
        services.sync.badges.follow(caller, container, deviceId, target ?? {}, operation.work),
      resolve: (badge) => badge,
    }),
  );

  builder.mutationField("dismissRejections", (t) =>
    t.boolean({
      description:
        "The app has discarded these rejected commits (without `sequences`, all), so they no longer fail its badge.",
      args: {
        container: t.arg.id({ required: true }),
        deviceId: t.arg.id({ required: true }),
        sequences: t.arg({ type: ["Count"] }),
      },
      resolve: (_, { container, deviceId, sequences }, { services, caller }) =>
        services.sync.badges.dismiss(caller, container, deviceId, sequences).then(() => true),
    }),
  );
}

import { checkPageSize } from "../engine/pull/pages.ts";
import type { Builder } from "./builder.ts";

const APP = "Without it, the caller's own app. Only the admin key can name another.";

export function defineUserSync(builder: Builder): void {
  const UserSyncType = builder.objectRef<{ subject: string; enabled: boolean }>("UserSync").implement({
    fields: (t) => ({ subject: t.exposeID("subject"), enabled: t.exposeBoolean("enabled") }),
  });

  const SubjectPageType = builder.objectRef<{ items: string[]; hasMore: boolean }>("SubjectPage").implement({
    fields: (t) => ({
      items: t.exposeIDList("items"),
      cursor: t.string({ nullable: true, resolve: ({ items }) => items.at(-1) }),
      hasMore: t.exposeBoolean("hasMore"),
    }),
  });

  builder.queryFields((t) => ({
    userSync: t.field({
      type: UserSyncType,
      description: "With an app's secret: one user's sync setting.",
      args: { subject: t.arg.id({ required: true }), app: t.arg.id({ description: APP }) },
      async resolve(_, { app, subject }, { services, caller }) {
        return { subject, enabled: await services.access.userSync.isEnabled(caller, app, subject) };
      },
    }),
    usersWithSyncOff: t.field({
      type: SubjectPageType,
      description: "With an app's secret: the users for whom setUserSync has turned sync off.",
      args: { app: t.arg.id({ description: APP }), first: t.arg.int({ defaultValue: 100 }), after: t.arg.string() },
      async resolve(_, query, { services, caller }) {
        const first = query.first ?? 100;
        checkPageSize(first, "first", services.settings);
        const items = await services.access.userSync.listOff(caller, { ...query, first: first + 1 });
        return { items: items.slice(0, first), hasMore: items.length > first };
      },
    }),
  }));

  builder.mutationField("setUserSync", (t) =>
    t.field({
      type: UserSyncType,
      description: "With an app's secret: turns sync off or on for all of one user's tokens, present and future.",
      args: {
        subject: t.arg.id({ required: true }),
        enabled: t.arg.boolean({ required: true }),
        app: t.arg.id({ description: APP }),
      },
      async resolve(_, { app, subject, enabled }, { services, caller }) {
        await services.access.userSync.set(caller, app, subject, enabled);
        return { subject, enabled };
      },
    }),
  );
}

// What an app's secret, or the admin key, can do with its accounts.
import { checkedName } from "../access/names.ts";
import { requireAdmin } from "../access/verified-caller.ts";
import { checkPageSize } from "../engine/pull/pages.ts";
import type { Account } from "../features/accounts/account.ts";
import type { UnsentMail } from "../features/mail/mailer.ts";
import type { AccountRefs } from "./accounts.ts";
import type { Builder } from "./builder.ts";

const APP = { description: "Without it, the caller's own app. Only the admin key can name another." };

export function defineAccountManagement(builder: Builder, { AccountType, SessionType }: AccountRefs): void {
  const AccountPageType = builder.objectRef<{ items: Account[]; hasMore: boolean }>("AccountPage").implement({
    fields: (t) => ({
      items: t.expose("items", { type: [AccountType] }),
      cursor: t.string({ nullable: true, resolve: ({ items }) => items.at(-1)?.subject }),
      hasMore: t.exposeBoolean("hasMore"),
    }),
  });

  const UnsentMailType = builder.objectRef<UnsentMail>("UnsentMail").implement({
    fields: (t) => ({
      to: t.exposeString("to"),
      subject: t.exposeString("subject"),
      text: t.exposeString("text"),
      createdAt: t.expose("createdAt", { type: "Timestamp" }),
    }),
  });

  const ProviderInput = builder.inputType("AccountProviderInput", {
    description: "Each address must be a public https one, unless the admin key sets it.",
    fields: (t) => ({
      id: t.id({ required: true, description: "A name of your choice, such as `google`." }),
      clientId: t.string({ required: true }),
      clientSecret: t.string(),
      issuer: t.string({ description: "For OpenID Connect: the three addresses below are then read from it." }),
      authorizationUrl: t.string(),
      tokenUrl: t.string(),
      userInfoUrl: t.string(),
      emailsUrl: t.string({ description: "Gives a list of `{email, primary, verified}`, as GitHub does." }),
      scopes: t.stringList({ description: "Default, with an issuer: openid, email and profile." }),
    }),
  });

  builder.queryFields((t) => ({
    accounts: t.field({
      type: AccountPageType,
      description: "With an app's secret: its accounts, in the order of their subjects.",
      args: {
        app: t.arg.id(APP),
        email: t.arg.string({ description: "Only those that have verified or claimed this address." }),
        first: t.arg.int({ defaultValue: 100 }),
        after: t.arg.string(),
      },
      async resolve(_, query, { services, caller }) {
        const first = query.first ?? 100;
        checkPageSize(first, "first", services.settings);
        const items = await services.accounts.users.list(caller, { ...query, first: first + 1 });
        return { items: items.slice(0, first), hasMore: items.length > first };
      },
    }),
    accountSessions: t.field({
      type: [SessionType],
      description: "With an app's secret: one account's sessions, the last used first.",
      args: { subject: t.arg.id({ required: true }), app: t.arg.id(APP) },
      async resolve(_, { app, subject }, { services: { accounts }, caller }) {
        const user = await accounts.users.managedBy(caller, app, subject);
        return user ? accounts.sessions.list(user.id) : [];
      },
    }),
    unsentMail: t.field({
      type: [UnsentMailType],
      description: "Admin only. With no SMTP server: the last 100 mails of this server process, newest first.",
      resolve(_, __, { services, caller }) {
        requireAdmin(caller, "read mail");
        return services.mailer.unsent();
      },
    }),
  }));

  builder.mutationFields((t) => ({
    endAccountSessions: t.field({
      type: "Count",
      description: "With an app's secret: signs an account out, and says how many sessions ended.",
      args: {
        subject: t.arg.id({ required: true }),
        id: t.arg.id({ description: "Only this session. Without it, all." }),
        app: t.arg.id(APP),
      },
      async resolve(_, { app, subject, id }, { services: { accounts }, caller }) {
        const user = await accounts.users.managedBy(caller, app, subject);
        return user ? accounts.sessions.end(user, id == null ? null : checkedName("A session's id", id)) : 0;
      },
    }),
    deleteAccount: t.boolean({
      description: "With an app's secret: deletes an account and its personal containers. False if there was none.",
      args: { subject: t.arg.id({ required: true }), app: t.arg.id(APP) },
      async resolve(_, { app, subject }, { services: { accounts }, caller }) {
        const user = await accounts.users.managedBy(caller, app, subject);
        if (user) await accounts.users.remove(user);
        return user !== null;
      },
    }),
    setAccountProvider: t.boolean({
      description: "With an app's secret: adds an OAuth or OpenID Connect provider, or replaces one. Always true.",
      args: { input: t.arg({ type: ProviderInput, required: true }), app: t.arg.id(APP) },
      async resolve(_, { app, input }, { services, caller }) {
        await services.accounts.providers.set(caller, app, input);
        return true;
      },
    }),
    removeAccountProvider: t.boolean({
      description: "With an app's secret. Its users keep their sessions. False if there was no such provider.",
      args: { id: t.arg.id({ required: true }), app: t.arg.id(APP) },
      resolve: (_, { app, id }, { services, caller }) => services.accounts.providers.remove(caller, app, id),
    }),
  }));
}

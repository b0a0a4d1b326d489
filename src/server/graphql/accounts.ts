// What an app's users call, with only the app's key.
import { checkedName } from "../access/names.ts";
import type { Account } from "../features/accounts/account.ts";
import type { SignedIn } from "../features/accounts/sessions.ts";
import type { SessionRow } from "../store/accounts/sessions.ts";
import type { Builder } from "./builder.ts";
import type { Context } from "./context.ts";

const SESSION = { required: true, description: "The session's secret, from a sign-in." } as const;
const PAGE = { description: "The page that the mail's link opens, at one of the app's allowedOrigins." };
const PRESENT_SESSION = {
  description: "The device's session, if any. It shows that an unverified account is the caller's own.",
};
const REQUIRED = { required: true } as const;

function visitOf({ services, caller, operation }: Context) {
  return { ...services.accounts, visit: services.accounts.visit(caller, operation.work) };
}

export type AccountRefs = ReturnType<typeof defineAccounts>;

export function defineAccounts(builder: Builder) {
  const AccountType = builder.objectRef<Account>("Account").implement({
    fields: (t) => ({
      subject: t.exposeID("subject"),
      email: t.exposeString("email", { nullable: true, description: "Null if a provider gave none." }),
      emailVerified: t.exposeBoolean("emailVerified"),
      name: t.exposeString("name", { nullable: true }),
      createdAt: t.expose("createdAt", { type: "Timestamp" }),
      logins: t.stringList({
        description: "`password` if it has one, and the ids of its providers.",
        resolve: ({ userId }, _, { services }) => services.accounts.users.loginsOf(userId),
      }),
    }),
  });

  const SessionType = builder.objectRef<SessionRow & { current?: boolean }>("AccountSession").implement({
    fields: (t) => ({
      id: t.exposeID("id"),
      device: t.exposeString("userAgent", { nullable: true, description: "As the device named itself." }),
      address: t.exposeString("ipAddress", { nullable: true, description: "Where it was last used." }),
      current: t.boolean({ description: "Whether it is the one that asks.", resolve: ({ current }) => !!current }),
      createdAt: t.field({ type: "Timestamp", resolve: ({ createdAt }) => createdAt.getTime() }),
      lastUsedAt: t.field({ type: "Timestamp", resolve: ({ updatedAt }) => updatedAt.getTime() }),
      expiresAt: t.field({ type: "Timestamp", resolve: ({ expiresAt }) => expiresAt.getTime() }),
    }),
  });

  const SignedInType = builder.objectRef<SignedIn>("SignedIn").implement({
    fields: (t) => ({
      session: t.exposeString("session", { description: "A secret to keep on the device, for `renewSession`." }),
      account: t.expose("account", { type: AccountType }),
      token: t.string({ description: "For `Authorization`. It lasts an hour.", resolve: ({ token }) => token.token }),
      expiresAt: t.field({ type: "Timestamp", description: "Of the token.", resolve: ({ token }) => token.expiresAt }),
      keptAnonymousData: t.exposeBoolean("keptAnonymousData", {
        description: "Whether the account stands in the place of the user with the device's `anonymousSecret`.",
      }),
    }),
  });

  const ProviderSignInType = builder.objectRef<{ url: string; flow: string }>("ProviderSignIn").implement({
    fields: (t) => ({
      url: t.exposeString("url", { description: "Where to send the user." }),
      flow: t.exposeString("flow", { description: "A secret to keep on the device, for `signInWithProvider`." }),
    }),
  });

  const DeviceInput = builder.inputType("SignInDevice", {
    fields: (t) => ({
      name: t.string({ description: "Shown in the list of sessions." }),
      anonymousSecret: t.string({ description: "A new account takes over this anonymous user, with its data." }),
    }),
  });

  builder.queryField("mySessions", (t) =>
    t.field({
      type: [SessionType],
      description: "With an app's key: the sessions of the account that this one belongs to, the last used first.",
      args: { session: t.arg.string(SESSION) },
      async resolve(_, args, context) {
        const { sessions, visit } = visitOf(context);
        const { session, user } = await sessions.find(visit.app, args.session);
        return (await sessions.list(user.id)).map((each) => ({ ...each, current: each.id === session.id }));
      },
    }),
  );

  builder.mutationFields((t) => {
    const device = () => t.arg({ type: DeviceInput });
    const text = () => t.arg.string(REQUIRED);
    return {
      signUp: t.field({
        type: SignedInType,
        description: "With an app's key: makes an account with an unverified address, signs in, and mails a code.",
        args: { email: text(), password: text(), name: t.arg.string(), page: t.arg.string(PAGE), device: device() },
        resolve(_, args, context) {
          const { signIn, visit } = visitOf(context);
          return signIn.signUp(visit, args, args.device ?? {});
        },
      }),
      signIn: t.field({
        type: SignedInType,
        description: "With an app's key.",
        args: { email: text(), password: text(), device: device() },
        resolve(_, args, context) {
          const { signIn, visit } = visitOf(context);
          return signIn.withPassword(visit, args, args.device ?? {});
        },
      }),
      sendSignInCode: t.boolean({
        description: "With an app's key: mails a code for `signInWithCode`. Always true.",
        args: { email: text() },
        async resolve(_, { email }, context) {
          const { signIn, visit } = visitOf(context);
          await signIn.sendCode(visit, email);
          return true;
        },
      }),
      signInWithCode: t.field({
        type: SignedInType,
        description: "With an app's key. Makes the account if no account has verified the address.",
        args: { email: text(), code: text(), name: t.arg.string(), device: device() },
        resolve(_, args, context) {
          const { signIn, visit } = visitOf(context);
          return signIn.withCode(visit, args, args.device ?? {});
        },
      }),
      startProviderSignIn: t.field({
        type: ProviderSignInType,
        description: "With an app's key. The provider sends the user back to `page`, which it must know.",
        args: { provider: t.arg.id(REQUIRED), page: text() },
        resolve(_, { provider, page }, context) {
          const { signIn, visit } = visitOf(context);
          return signIn.startWithProvider(visit, provider, page);
        },
      }),
      signInWithProvider: t.field({
        type: SignedInType,
        description: "With an app's key. `query` is the query string with which the provider sent the user back.",
        args: { provider: t.arg.id(REQUIRED), page: text(), flow: text(), query: text(), device: device() },
        resolve(_, args, context) {
          const { signIn, visit } = visitOf(context);
          return signIn.withProvider(visit, args, args.device ?? {});
        },
      }),
      renewSession: t.field({
        type: SignedInType,
        description: "With an app's key: a new token, and more time for the session.",
        args: { session: t.arg.string(SESSION) },
        async resolve(_, { session }, context) {
          const { sessions, visit } = visitOf(context);
          return { ...(await sessions.renew(visit, session)), session, keptAnonymousData: false };
        },
      }),
      sendEmailVerification: t.boolean({
        description: "With an app's key: mails a new code for `verifyEmail`. Always true.",
        args: { session: t.arg.string(SESSION), page: t.arg.string(PAGE) },
        async resolve(_, { session, page }, context) {
          const { signIn, visit } = visitOf(context);
          await signIn.sendVerification(visit, session, page);
          return true;
        },
      }),
      verifyEmail: t.field({
        type: AccountType,
        description: "With an app's key. The account's tokens end, and its sessions get new ones with the address.",
        args: { session: t.arg.string(SESSION), code: text() },
        resolve(_, { session, code }, context) {
          const { signIn, visit } = visitOf(context);
          return signIn.verifyEmail(visit, session, code);
        },
      }),
      sendPasswordReset: t.boolean({
        description: "With an app's key: mails a code for `resetPassword`, if the address has an account. Always true.",
        args: { email: text(), page: t.arg.string(PAGE), session: t.arg.string(PRESENT_SESSION) },
        async resolve(_, args, context) {
          const { signIn, visit } = visitOf(context);
          await signIn.sendPasswordReset(visit, args);
          return true;
        },
      }),
      resetPassword: t.field({
        type: SignedInType,
        description: "With an app's key: sets the password, ends every session, and signs in.",
        args: {
          email: text(),
          code: text(),
          password: text(),
          device: device(),
          session: t.arg.string(PRESENT_SESSION),
        },
        resolve(_, args, context) {
          const { signIn, visit } = visitOf(context);
          return signIn.resetPassword(visit, args, args.device ?? {});
        },
      }),
      signOut: t.field({
        type: "Count",
        description: "With an app's key: ends this session, with its tokens and sockets. Says how many sessions ended.",
        args: {
          session: t.arg.string(SESSION),
          id: t.arg.id({ description: "Ends this one of `mySessions` instead." }),
          everywhere: t.arg.boolean({ description: "Ends all of the account's sessions and tokens." }),
        },
        async resolve(_, args, context) {
          const { sessions, visit } = visitOf(context);
          const { session, user } = await sessions.find(visit.app, args.session);
          return sessions.end(user, args.everywhere ? null : checkedName("A session's id", args.id ?? session.id));
        },
      }),
      deleteMyAccount: t.boolean({
        description: "With an app's key: deletes the account and its personal containers, for good. Always true.",
        args: {
          session: t.arg.string(SESSION),
          password: t.arg.string({ description: "Needed unless the session began in the last 10 minutes." }),
        },
        async resolve(_, { session, password }, context) {
          const { sessions, signIn, users, visit } = visitOf(context);
          const held = await sessions.find(visit.app, session);
          await signIn.confirm(visit, held, password);
          await users.remove(held.user);
          return true;
        },
      }),
    };
  });

  return { AccountType, SessionType };
}

import type { NewToken, TokenGrant, TokenInfo } from "../access/tokens.ts";
import { checkPageSize } from "../engine/pull/pages.ts";
import type { Builder } from "./builder.ts";
import type { EnumRefs } from "./enums.ts";

const APP = "Without it, the caller's own app. Only the admin key can name another.";

export function defineTokens(builder: Builder, { RoleEnum }: EnumRefs): void {
  const TokenType = builder.objectRef<NewToken>("Token").implement({
    fields: (t) => ({
      id: t.exposeID("id"),
      token: t.exposeString("token"),
      subject: t.exposeID("subject", { nullable: true }),
      expiresAt: t.expose("expiresAt", { type: "Timestamp" }),
    }),
  });

  const TokenGrantType = builder.objectRef<TokenGrant>("TokenGrant").implement({
    fields: (t) => ({ container: t.exposeID("container"), role: t.expose("role", { type: RoleEnum }) }),
  });

  const TokenInfoType = builder.objectRef<TokenInfo>("TokenInfo").implement({
    description: "What the server keeps of a token, which is not the token itself.",
    fields: (t) => ({
      id: t.exposeID("id"),
      subject: t.exposeID("subject", { nullable: true, description: "Null for a token that acts as the app." }),
      groups: t.exposeStringList("groups"),
      containers: t.expose("containers", { type: [TokenGrantType], nullable: true }),
      extraContainers: t.expose("extraContainers", { type: [TokenGrantType], nullable: true }),
      sync: t.exposeBoolean("sync"),
      createdAt: t.expose("createdAt", { type: "Timestamp" }),
      expiresAt: t.expose("expiresAt", { type: "Timestamp" }),
      revoked: t.exposeBoolean("revoked"),
    }),
  });

  const TokenPageType = builder.objectRef<{ items: TokenInfo[]; hasMore: boolean }>("TokenPage").implement({
    fields: (t) => ({
      items: t.expose("items", { type: [TokenInfoType] }),
      cursor: t.string({ nullable: true, resolve: ({ items }) => items.at(-1)?.id }),
      hasMore: t.exposeBoolean("hasMore"),
    }),
  });

  const TokenGrantInput = builder.inputType("TokenGrantInput", {
    fields: (t) => ({ container: t.id({ required: true }), role: t.field({ type: RoleEnum, required: true }) }),
  });

  const TokenInput = builder.inputType("TokenInput", {
    fields: (t) => ({
      subject: t.id({ required: true }),
      groups: t.stringList(),
      containers: t.field({
        type: [TokenGrantInput],
        description: "If given, the token reaches these containers with these roles, and nothing else.",
      }),
      extraContainers: t.field({
        type: [TokenGrantInput],
        description:
          "Roles on top of the user's own, such as in a container that another app has shared with this one.",
      }),
      ttlSeconds: t.int({ defaultValue: 3600 }),
      sync: t.boolean({ defaultValue: true, description: "False opts this token out of sync. See also setUserSync." }),
      claims: t.field({ type: "JSON", description: "More claims, for row rules that name one." }),
      app: t.id({ description: APP }),
    }),
  });

  builder.queryField("tokens", (t) =>
    t.field({
      type: TokenPageType,
      description: "With an app's secret: its tokens that have not expired, oldest first.",
      args: {
        app: t.arg.id({ description: APP }),
        subject: t.arg.id(),
        first: t.arg.int({ defaultValue: 100 }),
        after: t.arg.string(),
      },
      async resolve(_, query, { services, caller }) {
        const first = query.first ?? 100;
        checkPageSize(first, "first", services.settings);
        const items = await services.access.tokens.list(caller, { ...query, first: first + 1 });
        return { items: items.slice(0, first), hasMore: items.length > first };
      },
    }),
  );

  builder.mutationFields((t) => ({
    createToken: t.field({
      type: TokenType,
      description: "With an app's secret: a credential for one of its users, optionally narrowed to some containers.",
      args: { input: t.arg({ type: TokenInput, required: true }) },
      resolve: (_, { input }, { services, caller }) => services.access.tokens.create(caller, input),
    }),
    createAppToken: t.field({
      type: TokenType,
      description: "Admin only. A token that acts as the app's secret.",
      args: { app: t.arg.id({ required: true }), ttlSeconds: t.arg.int({ defaultValue: 3600 }) },
      resolve: (_, { app, ttlSeconds }, { services, caller }) =>
        services.access.tokens.createForApp(caller, app, ttlSeconds),
    }),
    signInAnonymously: t.field({
      type: TokenType,
      description: "With only an app's key, if the app allows it. The same secret always signs in as the same user.",
      args: {
        secret: t.arg.string({ required: true, description: "32 or more random characters, kept on the device." }),
      },
      resolve(_, { secret }, { services: { access }, caller }) {
        access.traffic.admitSignIn(caller);
        return access.tokens.signInAnonymously(caller, secret);
      },
    }),
    revokeToken: t.boolean({
      description: "With an app's secret, or with that token itself. False if there was no such valid token.",
      args: { id: t.arg.id({ required: true }) },
      resolve: (_, { id }, { services, caller }) => services.access.tokens.revoke(caller, id),
    }),
    revokeTokens: t.field({
      type: "Count",
      description: "With an app's secret: revokes all of one user's tokens, and says how many there were.",
      args: { subject: t.arg.id({ required: true }), app: t.arg.id({ description: APP }) },
      resolve: (_, { app, subject }, { services, caller }) => services.access.tokens.revokeAllOf(caller, app, subject),
    }),
  }));
}

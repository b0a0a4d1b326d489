import { TidemarkError } from "../../core/errors.ts";
import type { App, IdentityProvider } from "../access/app.ts";
import type { NewApp } from "../access/apps.ts";
import type { Builder } from "./builder.ts";

const OWN_APP = "Without it, the caller's own app. Only the admin key can name another.";

export function defineApps(builder: Builder): void {
  const IdentityProviderType = builder.objectRef<IdentityProvider>("IdentityProvider").implement({
    fields: (t) => ({
      issuer: t.exposeString("issuer"),
      audience: t.exposeString("audience"),
      audienceClaim: t.string({ resolve: ({ audienceClaim }) => audienceClaim ?? "aud" }),
      jwksUrl: t.exposeString("jwksUrl"),
      keyProblem: t.string({
        nullable: true,
        description: "Why its keys cannot be used, or null. Fetches them, unless they were checked in the last 10 s.",
        resolve: (provider, _, { services }) => services.access.keySets.problemOf(provider),
      }),
      subjectClaim: t.exposeString("subjectClaim"),
      groupsClaim: t.exposeString("groupsClaim", { nullable: true }),
    }),
  });

  const UsageType = builder
    .objectRef<{ containers: number; bytes: number; retainedBytes: number }>("AppUsage")
    .implement({
      fields: (t) => ({
        containers: t.expose("containers", { type: "Count" }),
        bytes: t.expose("bytes", { type: "Count", description: "Of live records' data and of file blocks." }),
        retainedBytes: t.expose("retainedBytes", {
          type: "Count",
          description: "Of tombstones, history and push outcomes.",
        }),
      }),
    });

  const AppType = builder.objectRef<App>("App").implement({
    fields: (t) => ({
      id: t.exposeID("id"),
      name: t.exposeString("name"),
      key: t.exposeString("key", { description: "Only names the app, and is safe in a web page." }),
      createdAt: t.expose("createdAt", { type: "Timestamp" }),
      syncEnabled: t.boolean({ resolve: ({ settings }) => settings.syncEnabled }),
      anonymousSignIn: t.boolean({ resolve: ({ settings }) => settings.anonymousSignIn }),
      accounts: t.boolean({ resolve: ({ settings }) => settings.accounts }),
      accountProviders: t.idList({
        description: "The ids of the providers that its accounts can sign in with.",
        resolve: ({ settings }) => settings.accountProviders.map(({ id }) => id),
      }),
      allowedOrigins: t.stringList({
        nullable: true,
        description: "Null allows every origin.",
        resolve: ({ settings }) => settings.allowedOrigins,
      }),
      identityProviders: t.field({
        type: [IdentityProviderType],
        resolve: ({ settings }) => settings.identityProviders,
      }),
      limits: t.field({
        type: "JSON",
        description: "The limits in force, by name: the server's, but for those set on the app.",
        resolve: (app, _, { services }) => services.access.apps.limits(app),
      }),
      usage: t.field({ type: UsageType, resolve: (app, _, { services }) => services.access.apps.usage(app) }),
    }),
  });

  const NewAppType = builder.objectRef<NewApp>("NewApp").implement({
    description: "`key` only names the app, and is safe in a web page.",
    fields: (t) => ({ id: t.exposeID("id"), key: t.exposeString("key"), secret: t.exposeString("secret") }),
  });

  const IdentityProviderInput = builder.inputType("IdentityProviderInput", {
    fields: (t) => ({
      issuer: t.string({ required: true }),
      audience: t.string({ required: true, description: "The tokens' `aud`, or `client_id` where there is none." }),
      audienceClaim: t.string({ description: "`azp` looks for the audience there, and ignores `aud`. Default `aud`." }),
      jwksUrl: t.string({ required: true, description: "A public https address, unless the admin key sets it." }),
      subjectClaim: t.string({ description: "Default `sub`." }),
      groupsClaim: t.string({ description: "A name or a dotted path. Default `groups` and `cognito:groups`." }),
    }),
  });

  const AppInput = builder.inputType("AppInput", {
    description: "A part that is left out stays as it is; a list that is given replaces the old list.",
    fields: (t) => ({
      name: t.string(),
      syncEnabled: t.boolean({ description: "False opts the whole app out of sync." }),
      anonymousSignIn: t.boolean(),
      accounts: t.boolean({ description: "Whether users can sign up and sign in. False keeps the accounts." }),
      allowedOrigins: t.stringList({ description: "Such as `https://*.example.com`. null allows every origin." }),
      identityProviders: t.field({ type: [IdentityProviderInput] }),
      checkKeys: t.boolean({ description: "False trusts new identity providers without fetching their keys first." }),
      limits: t.field({ type: "JSON", description: "Admin only. Limit name to number, or to null for the server's." }),
    }),
  });

  builder.queryFields((t) => ({
    app: t.field({
      type: AppType,
      description: "Needs the app's secret or the admin key.",
      args: { id: t.arg.id({ description: OWN_APP }) },
      resolve: (_, { id }, { services, caller }) => services.access.apps.managedBy(caller, id),
    }),
    apps: t.field({
      type: [AppType],
      description: "Admin only.",
      resolve: (_, __, { services, caller }) => services.access.apps.list(caller),
    }),
  }));

  builder.mutationFields((t) => ({
    createApp: t.field({
      type: NewAppType,
      description: "Admin only. The secret is shown this once.",
      args: { name: t.arg.string({ required: true }) },
      resolve: (_, { name }, { services, caller }) => services.access.apps.create(caller, name),
    }),
    updateApp: t.field({
      type: AppType,
      description: "Needs the app's secret or the admin key.",
      args: { id: t.arg.id({ description: OWN_APP }), input: t.arg({ type: AppInput, required: true }) },
      resolve: (_, { id, input }, { services, caller }) => services.access.apps.update(caller, id, input),
    }),
    rotateAppSecret: t.field({
      type: NewAppType,
      description: "The old secret stops at once. Users' tokens stay valid.",
      args: { id: t.arg.id({ description: OWN_APP }) },
      resolve: (_, { id }, { services, caller }) => services.access.apps.rotateSecret(caller, id),
    }),
    deleteApp: t.boolean({
      description: "Admin only. Deletes the app with its containers and tokens, for good. False if there was none.",
      args: { id: t.arg.id({ required: true }) },
      async resolve(_, { id }, { services: { access, sync, deployments }, caller }) {
        const existed = await access.apps.remove(caller, id, (container) =>
          sync.containers.remove(access.systemCaller(id), container).catch((error: unknown) => {
            if (!(error instanceof TidemarkError && error.code === "NOT_FOUND")) throw error;
          }),
        );
        await deployments.announce();
        return existed;
      },
    }),
  }));
}

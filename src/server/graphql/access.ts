import { setRole } from "../access/grants.ts";
import { forbidden } from "../access/refusals.ts";
import { type VerifiedCaller, verified } from "../access/verified-caller.ts";
import type { Grant } from "../store/container.ts";
import type { Builder } from "./builder.ts";
import type { ContainerRefs } from "./containers.ts";
import type { EnumRefs } from "./enums.ts";

export function defineAccess(builder: Builder, { ContainerType, RoleEnum }: ContainerRefs & EnumRefs): void {
  const CallerKindEnum = builder.enumType("CallerKind", {
    description: "ADMIN: the admin key. APP: an app's secret. USER: a user's token. PUBLIC: only an app's key.",
    values: ["ADMIN", "APP", "USER", "PUBLIC"] as const,
  });

  const ViewerType = builder.objectRef<VerifiedCaller>("Viewer").implement({
    fields: (t) => ({
      appId: t.exposeID("appId"),
      subject: t.exposeID("subject", { nullable: true }),
      groups: t.stringList({ resolve: ({ groups }) => groups }),
      kind: t.expose("kind", { type: CallerKindEnum }),
      tokenId: t.exposeID("tokenId", { nullable: true, description: "Give it to revokeToken to sign out." }),
      expiresAt: t.expose("expiresAt", { type: "Timestamp", nullable: true }),
      syncEnabled: t.exposeBoolean("syncEnabled", {
        description: "False if the token, its user or its app has opted out.",
      }),
    }),
  });

  const PrincipalKindEnum = builder.enumType("PrincipalKind", {
    description:
      "PUBLIC: any caller of the container's app, anonymous too. USERS: any signed-in one. APP: another app, by id.",
    values: ["PUBLIC", "USERS", "GROUP", "SUBJECT", "APP"] as const,
  });

  const PrincipalInput = builder.inputType("PrincipalInput", {
    fields: (t) => ({ kind: t.field({ type: PrincipalKindEnum, required: true }), id: t.id() }),
  });

  const GrantType = builder.objectRef<Grant>("Grant").implement({
    fields: (t) => ({
      kind: t.expose("kind", { type: PrincipalKindEnum }),
      id: t.exposeID("id", { nullable: true }),
      role: t.expose("role", { type: RoleEnum }),
      collections: t.exposeStringList("collections", {
        nullable: true,
        description: "If given, the grant reaches these collections and no others.",
      }),
    }),
  });

  builder.objectFields(ContainerType, (t) => ({
    appId: t.id({ description: "The app that it belongs to.", resolve: ({ container }) => container.appId }),
    grants: t.field({
      type: [GrantType],
      description: "Only an owner may ask. The container's app owns it with no grant.",
      resolve({ container, rights }) {
        if (rights.role !== "OWNER") throw forbidden(`Listing grants needs the role OWNER; yours is ${rights.role}.`);
        return container.config.grants;
      },
    }),
  }));

  builder.queryField("viewer", (t) =>
    t.field({ type: ViewerType, description: "Who is asking.", resolve: (_, __, { caller }) => verified(caller) }),
  );

  builder.mutationField("setRole", (t) =>
    t.field({
      type: ContainerType,
      description: "Role NONE removes the grant.",
      args: {
        container: t.arg.id({ required: true }),
        principal: t.arg({ type: PrincipalInput, required: true }),
        role: t.arg({ type: RoleEnum, required: true }),
        collections: t.arg.stringList({ description: "Gives the role in these collections only." }),
      },
      resolve(_, { container, principal, role, collections }, { services, caller }) {
        const grant: Grant = { kind: principal.kind, id: principal.id ?? null, role };
        if (collections) grant.collections = [...new Set(collections)];
        return services.sync.containers.reconfigure(caller, container, "OWNER", (current) => ({
          config: setRole(verified(caller), current, grant, services.access.settings),
        }));
      },
    }),
  );
}

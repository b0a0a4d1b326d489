import type { ContainerList } from "../../engine/containers/containers.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import type { AppModels } from "../../features/typed-api/describe.ts";
import type { Builder } from "../builder.ts";
import { checkReference, requireOwnApp } from "./opening.ts";

export function defineContainers(builder: Builder, { appId, templates }: AppModels): void {
  const names = new Set(templates.map(({ name }) => name));
  const values = Object.fromEntries(templates.map(({ name, enumValue }) => [enumValue, { value: name }]));
  // An enum needs a value.
  const TemplateType = (names.size > 0 ? builder.enumType("ContainerTemplate", { values }) : "String") as "String";
  const RoleEnum = builder.enumType("ContainerRole", { values: ["NONE", "VIEWER", "EDITOR", "OWNER"] as const });
  const isOwn = ({ container }: Opened) => container.appId === appId;

  const ContainerType = builder.objectRef<Opened>("Container").implement({
    description: "The unit of sync and sharing. Every `container` argument takes its id or its alias.",
    fields: (t) => ({
      id: t.id({ resolve: ({ container }) => container.id }),
      alias: t.string({ nullable: true, resolve: ({ container }) => container.alias }),
      title: t.string({ nullable: true, resolve: ({ container }) => container.title }),
      template: t.field({
        type: TemplateType,
        nullable: true,
        resolve: ({ container: { template } }) => (template && names.has(template.name) ? template.name : null),
      }),
      role: t.field({ type: RoleEnum, description: "The caller's.", resolve: ({ rights }) => rights.role }),
      revision: t.field({ type: "Count", resolve: ({ container }) => container.revision }),
      createdAt: t.field({ type: "Timestamp", resolve: ({ container }) => container.createdAt }),
      lastChangedAt: t.field({ type: "Timestamp", resolve: ({ container }) => container.lastChangedAt }),
    }),
  });

  const ContainerPageType = builder.objectRef<ContainerList>("ContainerPage").implement({
    fields: (t) => ({
      items: t.field({ type: [ContainerType], resolve: ({ items }) => items.filter(isOwn) }),
      cursor: t.exposeString("cursor", { nullable: true }),
      hasMore: t.exposeBoolean("hasMore"),
    }),
  });

  builder.queryFields((t) => ({
    container: t.field({
      type: ContainerType,
      nullable: true,
      description: "Null if the app has none that the caller can see.",
      args: { container: t.arg.id({ required: true }) },
      async resolve(_, { container }, { services, caller }) {
        checkReference(caller, appId, container);
        const found = await services.sync.containers.find(caller, container);
        return found && isOwn(found) ? found : null;
      },
    }),
    containers: t.field({
      type: ContainerPageType,
      description:
        "The app's containers that the caller has a role in. Only `hasMore` says whether a page is the last.",
      args: { first: t.arg.int({ defaultValue: 100 }), after: t.arg.string() },
      resolve: (_, { first, after }, { services, caller, operation }) =>
        services.sync.containers.list(caller, first ?? 100, after ?? null, operation.work),
    }),
  }));

  builder.mutationFields((t) => ({
    createContainer: t.field({
      type: ContainerType,
      args: { template: t.arg({ type: TemplateType, required: true }), alias: t.arg.string(), title: t.arg.string() },
      resolve(_, input, { services, caller }) {
        requireOwnApp(caller, appId, "create a container");
        return services.sync.containers.create(caller, input);
      },
    }),
    openContainer: t.field({
      type: ContainerType,
      description: "The container with this alias, created if there is none. An alias may name its template by itself.",
      args: { alias: t.arg.string({ required: true }), template: t.arg({ type: TemplateType }), title: t.arg.string() },
      resolve(_, input, { services, caller }) {
        requireOwnApp(caller, appId, "open a container");
        return services.sync.containers.openOrCreate(caller, input);
      },
    }),
  }));
}

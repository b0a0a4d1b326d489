import { endpointPath, modelsOf, type StoredModels } from "../features/amplify/stored-models.ts";
import type { Container } from "../store/container.ts";
import type { Builder } from "./builder.ts";
import type { ContainerRefs } from "./containers.ts";

/** Only a container that has models is shown as an endpoint. */
const stored = (container: Container) => modelsOf(container) as StoredModels;

export function defineModels(builder: Builder, { ContainerType }: ContainerRefs): void {
  const ModelEndpointType = builder.objectRef<Container>("ModelEndpoint").implement({
    description: "A container's typed GraphQL endpoint, which Amplify DataStore can use in place of AppSync.",
    fields: (t) => ({
      path: t.string({ description: "Relative to the server's root.", resolve: endpointPath }),
      apiKey: t.string({
        description: "The key of the container's app. It is safe in a web page.",
        resolve: ({ appId }, _, { services }) => services.access.apps.get(appId)?.key ?? "",
      }),
      sdl: t.string({ description: "The schema, as it was pushed.", resolve: (container) => stored(container).sdl }),
      models: t.stringList({
        description: "The models' names, which are also their collections' names.",
        resolve: async (container, _, { services }) => [
          ...(await services.amplify.read(stored(container).sdl)).models.keys(),
        ],
      }),
      warnings: t.stringList({
        resolve: async (container, _, { services }) => {
          const { sdl, open } = stored(container);
          return (await import("../features/amplify/configuration.ts")).warningsFor(
            await services.amplify.read(sdl),
            open,
          );
        },
      }),
    }),
  });

  builder.objectField(ContainerType, "models", (t) =>
    t.field({
      type: ModelEndpointType,
      nullable: true,
      description: "Null until `setModels` is called.",
      resolve: ({ container }) => modelsOf(container) && container,
    }),
  );

  builder.queryField("checkModels", (t) =>
    t.stringList({
      description: "The models of an Amplify schema. Fails as `setModels` would if it cannot be served.",
      args: { sdl: t.arg.string({ required: true }) },
      resolve: async (_, { sdl }, { services, caller }) => {
        await services.access.admitContainer(caller, null);
        return [...(await services.amplify.read(sdl)).models.keys()];
      },
    }),
  );

  builder.mutationField("setModels", (t) =>
    t.field({
      type: ModelEndpointType,
      description: "Serves an Amplify @model schema over this container. Its records stay as they are.",
      args: {
        container: t.arg.id({ required: true }),
        sdl: t.arg.string({ required: true }),
        public: t.arg.boolean({
          defaultValue: false,
          description: "Opens the models that have no @auth to the API key.",
        }),
      },
      resolve: (_, args, { services, caller }) =>
        services.amplify.setModels(caller, args.container, args.sdl, args.public ?? false),
    }),
  );
}

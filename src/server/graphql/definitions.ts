import type { Difference } from "../../core/definition/deploy/difference.ts";
import type { Json } from "../../core/model.ts";
import type { DeployResult } from "../features/definitions/deployer.ts";
import type { DeploymentStatus } from "../features/definitions/index.ts";
import type { Builder } from "./builder.ts";
import type { ContainerRefs } from "./containers.ts";

export function defineDefinitions(builder: Builder, { ContainerType }: ContainerRefs): void {
  builder.objectFields(ContainerType, (t) => ({
    template: t.string({
      nullable: true,
      description: "The template of its app's definition that it follows.",
      resolve: ({ container }) => container.template?.name,
    }),
    appVersion: t.int({
      nullable: true,
      description: "The deployed version, if it follows a template. State yours in the header `x-app-version`.",
      resolve: ({ container }) => container.template?.declarations.version,
    }),
    minAppVersion: t.int({
      nullable: true,
      description: "A caller below this version is told to upgrade.",
      resolve: ({ container }) => container.template?.declarations.minVersion,
    }),
  }));

  const DifferenceType = builder.objectRef<Difference>("DeployDifference").implement({
    fields: (t) => ({
      place: t.exposeString("place", { description: "Such as `templates.workspace.aliases`." }),
      text: t.exposeString("text"),
      opensAccess: t.exposeBoolean("opensAccess"),
      mayRefuseData: t.exposeBoolean("mayRefuseData", {
        description: "Stored records, or edits that devices have queued, may break the new rules.",
      }),
    }),
  });

  const DeployResultType = builder.objectRef<DeployResult & { appId: string }>("DeployResult").implement({
    fields: (t) => ({
      appId: t.exposeID("appId"),
      differences: t.expose("differences", { type: [DifferenceType] }),
      missingCode: t.exposeStringList("missingCode", {
        description: "The mutators, functions and hooks that this server cannot run until it is started with them.",
      }),
      stopsCode: t.exposeBoolean("stopsCode", {
        description: "This server runs the code of the version that the deploy replaces, and would stop.",
      }),
      needsConfirmation: t.exposeBoolean("needsConfirmation"),
      applied: t.exposeBoolean("applied", { description: "False for a dry run, and if there was nothing to change." }),
      generation: t.expose("generation", { type: "Count", description: "As it is after this call; 0 for none." }),
    }),
  });

  const DeploymentType = builder.objectRef<DeploymentStatus>("Deployment").implement({
    fields: (t) => ({
      appId: t.exposeID("appId"),
      generation: t.expose("generation", {
        type: "Count",
        description: "Rises with each deploy that changes something.",
      }),
      version: t.int({ resolve: ({ declarations }) => declarations.version }),
      minVersion: t.int({ resolve: ({ declarations }) => declarations.minVersion }),
      deployedAt: t.expose("deployedAt", { type: "Timestamp" }),
      declarations: t.field({ type: "JSON", resolve: ({ declarations }) => declarations as unknown as Json }),
      catchingUp: t.exposeBoolean("catchingUp", {
        description:
          "True until every stored record is migrated, and every index is built. Answers are right meanwhile.",
      }),
    }),
  });

  builder.queryField("deployment", (t) =>
    t.field({
      type: DeploymentType,
      nullable: true,
      description: "Needs the app's secret. Null before the first deploy.",
      args: { app: t.arg.id() },
      resolve: (_, { app }, { services, caller }) => services.definitions.status(caller, app),
    }),
  );

  builder.mutationField("deploy", (t) =>
    t.field({
      type: DeployResultType,
      description: "Replaces the app's definition, all of it or none. Needs the app's secret.",
      args: {
        app: t.arg.id({ description: "Default: the app that the declarations name, or else the caller's." }),
        declarations: t.arg({ type: "JSON", required: true, description: "As `tidemark deploy` makes them." }),
        dryRun: t.arg.boolean({ defaultValue: false }),
        confirmed: t.arg.boolean({
          defaultValue: false,
          description: "Needed for a change that opens access, may refuse stored data, or stops code.",
        }),
        expectedGeneration: t.arg({
          type: "Count",
          description: "CONFLICT if another deploy has come since this one.",
        }),
      },
      resolve: (_, request, { services, caller, operation }) =>
        services.definitions.deploy(caller, request, operation.work),
    }),
  );
}

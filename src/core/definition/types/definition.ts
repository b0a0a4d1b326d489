// Any app's definition, as code that takes one sees it. `defineApp` holds a definition to stricter types.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type {
  Audience,
  ByName,
  CollectionRules,
  PlainStep,
  StepTarget,
  TemplateDeclaration,
  WebhookDeclaration,
} from "../declarations.ts";
import type { AppHooks, LooseFields } from "./logic.ts";

export interface AppDefinition {
  /** The app's id on the server. Default: "default". */
  name?: string;
  version: number;
  /** A device below this version is told to upgrade. Default: 1. */
  minVersion?: number;
  templates: ByName<TemplateDefinition>;
  functions?: ByName<FunctionDefinition>;
  hooks?: AppHooks;
  webhooks?: ByName<WebhookDefinition>;
  /** By the version that the steps lead to. */
  migrations?: Readonly<Record<number, readonly MigrationStep[]>>;
}

export interface TemplateDefinition extends Partial<Omit<TemplateDeclaration, "collections" | "mutators">> {
  collections?: ByName<CollectionDefinition>;
  mutators?: ByName<AnyCode | MutatorDefinition>;
}

export interface CollectionDefinition extends CollectionRules {
  schema?: StandardSchemaV1;
}

/** Each app's code has parameter types of its own. `mutatorOf` and `functionOf` give it in a form that can be called. */
export type AnyCode = (context: never, args: never) => unknown;

export interface MutatorDefinition<Code = AnyCode> {
  args?: StandardSchemaV1;
  returns?: StandardSchemaV1;
  run: Code;
  /** What the server runs in place of `run`, with the app's rights. */
  server?: Code;
}

export interface FunctionDefinition<Code = AnyCode> {
  args?: StandardSchemaV1;
  returns?: StandardSchemaV1;
  /** Default: "USERS", or "APP" for a function with a schedule. */
  callers?: Audience;
  /** Five cron fields, in UTC. */
  schedule?: string;
  /** Left out when `defineServer` gives it. */
  run?: Code;
}

export interface WebhookDefinition extends Omit<WebhookDeclaration, "url"> {
  /** `env` names a variable that is read at each deploy, for an address that is a secret. */
  url: string | { env: string };
}

/** Replaces the fields named in `convert` with those named in `to`. Each function gets and gives only those. */
export interface ConvertStep extends StepTarget {
  convert: readonly string[];
  to: readonly string[];
  up(fields: LooseFields): LooseFields;
  down?(fields: LooseFields): LooseFields;
}

/** Carries the arguments of a call that an older device queued. */
export interface ArgumentsStep {
  template?: string;
  mutator: string;
  up(args: LooseFields): unknown;
}

export type MigrationStep = PlainStep<unknown> | ConvertStep | ArgumentsStep;

// What `tidemark/schema` exports, before client/app adds the device's code. A front end imports it, so
// nothing from deploy/ belongs here.
export type { Audience, Declarations, FirstGrant, RelationRule, RowRule } from "./declarations.ts";
export { defineApp, defineServer } from "./define.ts";
export type { ServerCode } from "./types/authoring.ts";
export type {
  AppDefinition,
  CollectionDefinition,
  FunctionDefinition,
  MigrationStep,
  MutatorDefinition,
  TemplateDefinition,
  WebhookDefinition,
} from "./types/definition.ts";
export type {
  ArgsOf,
  Calls,
  CollectionsOf,
  FunctionsOf,
  MutatorsOf,
  ResultOf,
  TemplateName,
  TemplateOfAlias,
} from "./types/infer.ts";
export type {
  AppHooks,
  Caller,
  CollectionReader,
  CollectionWriter,
  FunctionContext,
  OpenedContainer,
  Transaction,
} from "./types/logic.ts";
export type {
  CollectionName,
  Data,
  Include,
  InputData,
  Item,
  ItemWith,
  ListField,
  NewItem,
  NumberField,
  Order,
  Patch,
  Query,
  Where,
} from "./types/records.ts";

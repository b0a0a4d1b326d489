import type { ConstDirectiveNode } from "graphql";
import pluralize from "pluralize";
import { Arguments } from "./arguments.ts";
import { lowerFirst, type Model, type OperationKind, upperFirst } from "./model.ts";
import type { Problems } from "./problems.ts";

const GROUPS: Record<string, OperationKind[]> = {
  queries: ["get", "list", "sync"],
  mutations: ["create", "update", "delete"],
  subscriptions: ["onCreate", "onUpdate", "onDelete"],
};

/** A model with Amplify's default operations, and no fields yet. */
export function newModel(name: string, line: number): Model {
  const one = upperFirst(name);
  const many = upperFirst(pluralize(name));
  return {
    name,
    line,
    fields: new Map(),
    key: ["id"],
    links: [],
    indexes: [],
    operations: {
      get: [`get${one}`],
      list: [`list${many}`],
      sync: [`sync${many}`],
      create: [`create${one}`],
      update: [`update${one}`],
      delete: [`delete${one}`],
      onCreate: [`onCreate${one}`],
      onUpdate: [`onUpdate${one}`],
      onDelete: [`onDelete${one}`],
    },
    createdAt: "createdAt",
    updatedAt: "updatedAt",
    rules: null,
  };
}

/** Applies the arguments of @model, which rename operations and timestamps or turn them off. */
export function readModelArguments(model: Model, directive: ConstDirectiveNode, problems: Problems): void {
  const given = Arguments.of(directive, model.name, [...Object.keys(GROUPS), "timestamps"], problems);
  for (const [group, operations] of Object.entries(GROUPS)) {
    const options = given.object(group, group === "subscriptions" ? [...operations, "level"] : operations);
    const level = options?.text("level") ?? "on";
    if (level !== "on" && level !== "off") {
      options?.refuse(`"level: ${level}" is not supported. Subscriptions always follow the @auth rules.`, "level");
    }
    for (const operation of operations) {
      const off = given.isNull(group) || level === "off" || options?.isNull(operation);
      model.operations[operation] = off ? [] : (options?.names(operation) ?? model.operations[operation]);
    }
  }
  const timestamps = given.object("timestamps", ["createdAt", "updatedAt"]);
  for (const stamp of ["createdAt", "updatedAt"] as const) {
    const off = given.isNull("timestamps") || timestamps?.isNull(stamp);
    model[stamp] = off ? null : (timestamps?.name(stamp) ?? stamp);
  }
}

/** Amplify's name for an index and its query, such as `postsByStatusAndRating`. */
export function indexQueryName(model: Model, fields: readonly string[]): string {
  return `${lowerFirst(pluralize(model.name))}By${fields.map(upperFirst).join("And")}`;
}

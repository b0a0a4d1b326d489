// @auth rules become the collection's row rules, so they bind the native API too.
import type { ConstDirectiveNode } from "graphql";
import type { RowRule } from "../../../store/container.ts";
import { Arguments } from "./arguments.ts";
import { type Model, PAIRED_CLAIM, plainField } from "./model.ts";
import type { Problems } from "./problems.ts";

type Action = NonNullable<RowRule["actions"]>[number];

const SIGNED_IN = ["userPools", "oidc"];
const STRATEGIES = new Map([
  ["public", { providers: ["apiKey"], takes: [] }],
  ["private", { providers: SIGNED_IN, takes: [] }],
  ["owner", { providers: SIGNED_IN, takes: ["ownerField", "identityClaim"] }],
  ["groups", { providers: SIGNED_IN, takes: ["groups", "groupsField", "groupClaim"] }],
]);
const STRATEGY_ARGUMENTS = [...STRATEGIES.values()].flatMap(({ takes }) => takes);
const READ_PARTS = ["get", "list", "sync", "listen"];
const OPERATIONS = ["create", "read", "update", "delete"] as const;

export function readAuth(model: Model, directive: ConstDirectiveNode, problems: Problems): void {
  const auth = Arguments.of(directive, model.name, ["rules"], problems);
  const rules = auth.objects("rules", ["allow", "provider", "operations", ...STRATEGY_ARGUMENTS]);
  if (rules.length === 0) auth.refuse("give at least one rule.");
  model.rules = rules.flatMap((rule) => readRule(model, rule) ?? []);
}

function readRule(model: Model, rule: Arguments): RowRule | undefined {
  const allow = rule.text("allow");
  if (allow === undefined) return rule.refuse('each rule needs "allow".');
  const strategy = STRATEGIES.get(allow);
  if (!strategy)
    return rule.refuse(`"allow: ${allow}" is not supported. Use owner, groups, private or public.`, "allow");
  const provider = rule.text("provider");
  if (provider !== undefined && !strategy.providers.includes(provider)) {
    const instead = strategy.providers.join(" or ");
    return rule.refuse(`"provider: ${provider}" is not supported with "allow: ${allow}". Use ${instead}.`, "provider");
  }
  for (const argument of STRATEGY_ARGUMENTS) {
    if (rule.has(argument) && !strategy.takes.includes(argument)) {
      rule.refuse(`"${argument}" has no meaning with "allow: ${allow}".`, argument);
    }
  }
  const actions = readActions(rule);
  if (allow === "owner") return ownerRule(model, rule, actions);
  if (allow === "groups") return groupsRule(model, rule, actions);
  return { allow: allow === "public" ? "PUBLIC" : "USERS", actions };
}

function readActions(rule: Arguments): Action[] {
  const given = new Set(rule.texts("operations") ?? OPERATIONS);
  if (given.size === 0) rule.refuse('"operations" is empty. Remove the rule instead.', "operations");
  if (READ_PARTS.every((part) => given.has(part))) given.add("read");
  for (const operation of given) {
    if ([...READ_PARTS, "search"].includes(operation)) {
      if (given.has("read")) continue;
      rule.refuse(
        `the operation "${operation}" is not supported apart from the other reads. Use "read".`,
        "operations",
      );
    } else if (!OPERATIONS.some((known) => known === operation)) {
      rule.refuse(`the operation "${operation}" is not supported.`, "operations");
    }
  }
  return OPERATIONS.filter((operation) => given.has(operation)).map((operation) => operation.toUpperCase() as Action);
}

function ownerRule(model: Model, rule: Arguments, actions: Action[]): RowRule {
  const field = rule.name("ownerField") ?? "owner";
  const named = rule.text("identityClaim") ?? PAIRED_CLAIM;
  // Amplify's client library spells the default as "cognito:username".
  const claim = named === "cognito:username" ? "username" : named;
  const { list } = identityField(model, field, false, rule);
  return { allow: "OWNER", field, claim, actions, ...(list && { autoFill: false }) };
}

function groupsRule(model: Model, rule: Arguments, actions: Action[]): RowRule | undefined {
  const claim = rule.text("groupClaim");
  const shared = { allow: "GROUPS", actions, ...(claim !== undefined && { claim }) } as const;
  const groups = rule.texts("groups");
  if (groups && rule.has("groupsField")) return rule.refuse('give "groups" or "groupsField", not both.');
  if (groups?.length === 0) return rule.refuse('"groups" is empty.', "groups");
  if (groups) return { ...shared, groups };
  const field = rule.name("groupsField") ?? "groups";
  identityField(model, field, true, rule);
  return { ...shared, field };
}

/** The field that holds owners or groups, added to the model unless it is declared. */
function identityField(model: Model, name: string, list: boolean, rule: Arguments): { list: boolean } {
  const field = model.fields.get(name) ?? { ...plainField(name, "String"), list };
  model.fields.set(name, field);
  if (name === "id") rule.refuse('"id" cannot hold the owner or groups. Use a field of another name.');
  else if (!["String", "ID", "AWSEmail", "AWSPhone"].includes(field.type)) {
    rule.refuse(`the field "${name}" must be a String or a list of them, not ${field.type}.`);
  }
  return field;
}

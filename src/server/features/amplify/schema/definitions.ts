// From schema text to its type definitions. Everything that is not a type, an enum or the global rule is refused.
import {
  type DefinitionNode,
  GraphQLError,
  type InputObjectTypeDefinitionNode,
  Kind,
  type ObjectTypeDefinitionNode,
  parse,
  print,
} from "graphql";
import { formatBytes, limitExceeded } from "../../../../core/limits.ts";
import { SCALARS } from "../scalars.ts";
import { refuseDirective } from "./fields.ts";
import type { Problems } from "./problems.ts";

const MAX_SCHEMA_BYTES = 256 * 1024;
const MAX_TYPES = 500;
/** Building the typed schema holds the server up for a time that grows with this. */
const MAX_FIELDS = 5000;
const ROOT_TYPES = ["Query", "Mutation", "Subscription"];

export interface Definitions {
  objects: ObjectTypeDefinitionNode[];
  enums: Map<string, Set<string>>;
  open: boolean;
}

export function readDefinitions(sdl: string, problems: Problems): Definitions {
  const found: Definitions = { objects: [], enums: new Map(), open: false };
  const names = new Set<string>();
  for (const node of parseText(sdl, problems)) {
    const name = "name" in node ? (node.name?.value ?? "") : "";
    if (node.kind === Kind.SCALAR_TYPE_DEFINITION && SCALARS.has(name)) continue;
    if (node.kind === Kind.INPUT_OBJECT_TYPE_DEFINITION && name.toUpperCase() === "AMPLIFY") {
      found.open = readGlobalRule(node, problems);
    } else if (ROOT_TYPES.includes(name)) {
      problems.add(node, `type ${name} is not supported: there are no custom resolvers. Use hooks.`);
    } else if (node.kind !== Kind.OBJECT_TYPE_DEFINITION && node.kind !== Kind.ENUM_TYPE_DEFINITION) {
      const kind = node.kind.replace(/(Type)?Definition$/, "").replace(/\B[A-Z]/g, " $&");
      problems.add(node, `${`${kind.toLowerCase()} ${name}`.trim()} is not supported.`);
    } else if (names.has(name) || SCALARS.has(name) || name.startsWith("__")) {
      problems.add(node, `the name ${name} is already taken.`);
    } else if (node.kind === Kind.OBJECT_TYPE_DEFINITION) {
      if (node.interfaces?.length) problems.add(node, `"implements" on ${name} is not supported.`);
      found.objects.push(node);
    } else {
      const values = node.values ?? [];
      const directives = [...(node.directives ?? []), ...values.flatMap((value) => value.directives ?? [])];
      for (const directive of directives) {
        if (directive.name.value !== "deprecated") refuseDirective(directive, name, problems);
      }
      if (values.length === 0) problems.add(node, `enum ${name} has no values.`);
      found.enums.set(name, new Set(values.map((value) => value.name.value)));
    }
    names.add(name);
  }
  if (names.size > MAX_TYPES) {
    throw limitExceeded("schemaTypes", `The schema has ${names.size} types; the limit is ${MAX_TYPES}.`);
  }
  const fields = found.objects.reduce((sum, node) => sum + (node.fields?.length ?? 0), 0);
  if (fields > MAX_FIELDS) {
    throw limitExceeded("schemaFields", `The schema has ${fields} fields; the limit is ${MAX_FIELDS}.`);
  }
  return found;
}

function parseText(sdl: string, problems: Problems): readonly DefinitionNode[] {
  const bytes = Buffer.byteLength(sdl);
  if (bytes > MAX_SCHEMA_BYTES) {
    const message = `The schema is ${formatBytes(bytes)}; the limit is ${formatBytes(MAX_SCHEMA_BYTES)}.`;
    throw limitExceeded("schemaBytes", message);
  }
  try {
    return parse(sdl).definitions;
  } catch (error) {
    if (error instanceof RangeError) problems.add(1, "it is nested too deeply.");
    else if (error instanceof GraphQLError) problems.add(error.locations?.[0]?.line ?? 1, error.message);
    else throw error;
    throw problems.error();
  }
}

/** `input AMPLIFY { globalAuthRule: AuthRule = { allow: public } }` is the only form that Amplify knows. */
function readGlobalRule(node: InputObjectTypeDefinitionNode, problems: Problems): boolean {
  for (const field of node.fields ?? []) {
    const value = field.defaultValue ? print(field.defaultValue).replace(/\s/g, "") : "";
    if (!/^global_?auth_?rule$/i.test(field.name.value) || value !== "{allow:public}") {
      problems.add(
        field,
        `${node.name.value}.${field.name.value}: only "globalAuthRule = { allow: public }" is supported.`,
      );
    }
  }
  return !!node.fields?.length;
}

// graphql's own `print` would bring a tenth of the client's size with it, and requests need only this part of it.
import { TidemarkError } from "../core/errors.ts";

/** The parts of graphql's AST nodes that operations and fragments have. */
interface SyntaxNode {
  kind: string;
  operation?: string;
  value?: SyntaxNode | string | boolean;
  name?: SyntaxNode;
  alias?: SyntaxNode;
  type?: SyntaxNode;
  variable?: SyntaxNode;
  defaultValue?: SyntaxNode;
  typeCondition?: SyntaxNode;
  selectionSet?: SyntaxNode;
  selections?: SyntaxNode[];
  variableDefinitions?: SyntaxNode[];
  directives?: SyntaxNode[];
  arguments?: SyntaxNode[];
  values?: SyntaxNode[];
  fields?: SyntaxNode[];
}

export interface ParsedDocument {
  definitions: SyntaxNode[];
}

/** The text of a `DocumentNode`. */
export function printDocument({ definitions }: ParsedDocument): string {
  // A fragment that `gql` templates include by two ways is there twice, which a server would refuse.
  return [...new Set(definitions.map(print))].join(" ");
}

function print(node: SyntaxNode | undefined): string {
  if (!node) return "";
  const name = print(node.name);
  const directives = printAll(node.directives);
  const body = directives + print(node.selectionSet);
  switch (node.kind) {
    case "OperationDefinition":
      return `${node.operation} ${name}${wrap("(", printAll(node.variableDefinitions), ")")}${body}`;
    case "VariableDefinition":
      return `${print(node.variable)}:${print(node.type)}${wrap("=", print(node.defaultValue))}${directives}`;
    case "FragmentDefinition":
      return `fragment ${name} on ${print(node.typeCondition)}${body}`;
    case "SelectionSet":
      return `{${printAll(node.selections)}}`;
    case "Field":
      return `${wrap("", print(node.alias), ":")}${name}${wrap("(", printAll(node.arguments), ")")}${body}`;
    case "FragmentSpread":
    case "InlineFragment":
      return `...${name}${wrap("on ", print(node.typeCondition))}${body}`;
    case "Directive":
      return `@${name}${wrap("(", printAll(node.arguments), ")")}`;
    case "Argument":
    case "ObjectField":
      return `${name}:${print(node.value as SyntaxNode)}`;
    case "Variable":
      return `$${name}`;
    case "NamedType":
      return name;
    case "ListType":
      return `[${print(node.type)}]`;
    case "NonNullType":
      return `${print(node.type)}!`;
    case "ListValue":
      return `[${printAll(node.values)}]`;
    case "ObjectValue":
      return `{${printAll(node.fields)}}`;
    case "StringValue":
      return JSON.stringify(node.value);
    case "NullValue":
      return "null";
    case "Name":
    case "IntValue":
    case "FloatValue":
    case "BooleanValue":
    case "EnumValue":
      return String(node.value);
    default:
      throw new TidemarkError("BAD_INPUT", `A request holds operations and fragments, not a ${node.kind}.`);
  }
}

function printAll(nodes: SyntaxNode[] = []): string {
  return nodes.map(print).join(" ");
}

function wrap(before: string, text: string, after = ""): string {
  return text && before + text + after;
}

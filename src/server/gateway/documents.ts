import {
  type DocumentNode,
  type FragmentDefinitionNode,
  type GraphQLSchema,
  getOperationAST,
  Kind,
  type OperationDefinitionNode,
} from "graphql";
import { quote, TidemarkError } from "../../core/errors.ts";
import type { CallContext } from "./call.ts";
import type { Variables } from "./variables.ts";

export interface OperationArgs {
  readonly schema: GraphQLSchema;
  readonly document: DocumentNode;
  readonly operationName?: string | null | undefined;
  readonly variableValues?: Variables | null | undefined;
  readonly rootValue?: unknown;
  readonly contextValue: CallContext;
}

export interface ChosenOperation {
  readonly schema: GraphQLSchema;
  readonly document: DocumentNode;
  readonly operation: OperationDefinitionNode;
  readonly fragments: ReadonlyMap<string, FragmentDefinitionNode>;
}

export function fragmentsOf(document: DocumentNode): ChosenOperation["fragments"] {
  const fragments = document.definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
  return new Map(fragments.map((fragment) => [fragment.name.value, fragment]));
}

export function chooseOperation(document: DocumentNode, name: string | null | undefined): OperationDefinitionNode {
  const operation = getOperationAST(document, name);
  if (operation) return operation;
  const problem = name ? `no operation named ${quote(name)}` : "none, or several operations; name one in operationName";
  throw new TidemarkError("BAD_INPUT", `The document has ${problem}.`);
}

/** Makes something once for each operation, and keeps it for as long as Yoga keeps the document. */
export function perOperation<Made>(make: (chosen: ChosenOperation) => Made): (args: OperationArgs) => Made {
  const known = new WeakMap<OperationDefinitionNode, ChosenOperation & { made: Made }>();
  return ({ schema, document, operationName }) => {
    const operation = chooseOperation(document, operationName);
    const entry = known.get(operation);
    // A plugin may have replaced the schema, or the document's fragments.
    if (entry?.schema === schema && entry.document === document) return entry.made;
    if (!schema.getRootType(operation.operation)) {
      throw new TidemarkError("BAD_INPUT", `This schema has no ${operation.operation} fields.`);
    }
    const chosen = { schema, document, operation, fragments: fragmentsOf(document) };
    const made = make(chosen);
    known.set(operation, { ...chosen, made });
    return made;
  };
}

/** About the memory of a parsed document. */
export function parsedBytes(tokens: number, length: number): number {
  return 400 * tokens + length;
}

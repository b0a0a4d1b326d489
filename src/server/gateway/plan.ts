import {
  type ASTNode,
  BREAK,
  createSourceEventStream,
  type DocumentNode,
  type ExecutionResult,
  execute,
  GraphQLScalarType,
  type GraphQLSchema,
  Kind,
  type OperationDefinitionNode,
  parseType,
  visit,
} from "graphql";
import { type CompiledQuery, compileQuery, isCompiledQuery } from "graphql-jit";
import type { ChosenOperation } from "./documents.ts";
import { createVariableReader, type Variables } from "./variables.ts";

/** Compiling costs more than one run saves, so documents that are sent once are only interpreted. */
const RUNS_BEFORE_COMPILING = 1;
const MAX_COMPILED_LENGTH = 16 * 1024;

const COERCED = new GraphQLScalarType({ name: "__Coerced" });
const COERCED_NODE = parseType(COERCED.name);

/** One valid operation, ready to run many times. */
export class Plan {
  /** True if variables are used only in the root field's arguments, so that equal events give equal results. */
  readonly shareable: boolean;
  readonly readVariables: (given: Variables) => Variables;
  readonly #schema: GraphQLSchema;
  readonly #document: DocumentNode;
  #runsUntilCompiled: number;
  #compiled: CompiledQuery | undefined;

  constructor({ schema, document, operation, fragments }: ChosenOperation) {
    this.readVariables = createVariableReader(schema, operation);
    this.#schema = withCoercedType(schema);
    this.#document = { kind: Kind.DOCUMENT, definitions: [withCoercedVariables(operation), ...fragments.values()] };
    this.shareable =
      operation.operation === "subscription" && !usesVariablesBelowRoot(operation, [...fragments.values()]);
    const worthCompiling = (document.loc?.end ?? 0) <= MAX_COMPILED_LENGTH && compilesFaithfully(this.#document);
    this.#runsUntilCompiled = worthCompiling ? RUNS_BEFORE_COMPILING : Number.POSITIVE_INFINITY;
  }

  run(
    rootValue: unknown,
    contextValue: unknown,
    variableValues: Variables,
  ): ExecutionResult | Promise<ExecutionResult> {
    if (!this.#compiled && this.#runsUntilCompiled-- === 0) {
      const compiled = compileQuery(this.#schema, this.#document);
      if (isCompiledQuery(compiled)) this.#compiled = compiled;
    }
    if (this.#compiled) return this.#compiled.query(rootValue, contextValue, variableValues);
    return execute({ schema: this.#schema, document: this.#document, rootValue, contextValue, variableValues });
  }

  subscribe(contextValue: unknown, variableValues: Variables): Promise<AsyncIterable<unknown> | ExecutionResult> {
    return createSourceEventStream({ schema: this.#schema, document: this.#document, contextValue, variableValues });
  }
}

/** Variables are coerced before either engine sees them, so the engines are told a type that lets anything through. */
function withCoercedVariables(operation: OperationDefinitionNode): OperationDefinitionNode {
  const variableDefinitions = (operation.variableDefinitions ?? []).map(({ kind, variable }) => ({
    kind,
    variable,
    type: COERCED_NODE,
  }));
  return { ...operation, variableDefinitions };
}

function withCoercedType(schema: GraphQLSchema): GraphQLSchema {
  const getType: GraphQLSchema["getType"] = (name) => (name === COERCED.name ? COERCED : schema.getType(name));
  return Object.assign(Object.create(schema), { getType });
}

function contains(root: ASTNode, test: (node: ASTNode) => boolean): boolean {
  let found = false;
  visit(root, {
    enter(node) {
      found = test(node);
      return found ? BREAK : undefined;
    },
  });
  return found;
}

const isVariable = (node: ASTNode): boolean => node.kind === Kind.VARIABLE;

function usesVariablesBelowRoot(operation: OperationDefinitionNode, fragments: readonly ASTNode[]): boolean {
  const parts = operation.selectionSet.selections.map((root) =>
    root.kind === Kind.FIELD ? { ...root, arguments: [] } : root,
  );
  return [...parts, ...fragments].some((part) => contains(part, isVariable));
}

/** False for the constructs where graphql-jit departs from graphql-js. Those documents stay interpreted. */
function compilesFaithfully(document: DocumentNode): boolean {
  return !contains(document, (node) => {
    switch (node.kind) {
      // It drops the variables in a JSON literal.
      case Kind.ARGUMENT:
        return !isVariable(node.value) && contains(node.value, isVariable);
      // It mixes up the conditions of a fragment that is spread twice.
      case Kind.DIRECTIVE:
        return true;
      // It writes names into code, where `__proto__` is special, and joins paths with underscores.
      case Kind.FIELD:
        return node.alias?.value.includes("_") ?? false;
      case Kind.VARIABLE:
        return node.name.value.startsWith("__");
      // After a mutation with a bad argument, it never starts the next one.
      case Kind.OPERATION_DEFINITION: {
        const [first, second] = node.selectionSet.selections;
        return node.operation === "mutation" && (second !== undefined || first?.kind !== Kind.FIELD);
      }
      default:
        return false;
    }
  });
}

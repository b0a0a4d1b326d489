import {
  type DocumentNode,
  type FragmentDefinitionNode,
  GraphQLError,
  type GraphQLSchema,
  Kind,
  parse,
  type SelectionSetNode,
  TokenKind,
  validate,
} from "graphql";
import { limitExceeded } from "../../../core/limits.ts";
import type { Settings } from "../../settings/index.ts";
import type { Call, GatewayPlugin } from "../call.ts";
import { chooseOperation, fragmentsOf, parsedBytes } from "../documents.ts";
import { nestingLimit, tooDeep } from "../json-text.ts";
import { MOST_ERRORS, validateInSteps } from "./stepwise-validation.ts";

/** The standard introspection query follows `ofType` further than any data query should nest. */
const INTROSPECTION_DEPTH = 32;
/** Validation compares every two selections that share a place in the response. */
const MAX_COMPARISONS = 200_000;
/** Yoga keeps no document that is longer. */
export const MOST_CACHED_LENGTH = 64 * 1024;
const MOST_SEARCHED_LENGTH = 16 * 1024;

/** Refuses a document that would be costly to validate or to compile. */
export function useDocumentLimits(settings: Settings, schema: GraphQLSchema, hasUserCode: boolean): GatewayPlugin {
  const sizes = new WeakMap<DocumentNode, { tokens: number; fields: number }>();
  const verdicts = new WeakMap<DocumentNode, readonly GraphQLError[]>();
  const parsedAhead = new WeakMap<Call, Map<string, DocumentNode | Error>>();
  function parseWithinLimits(query: string, call: Call): DocumentNode {
    call.work.keepRequest(parsedBytes(Math.min(Math.ceil(query.length / 4), settings.maxQueryTokens), query.length));
    const document = parseDocument(query, settings);
    sizes.set(document, { tokens: checkBrackets(document, settings), fields: checkSelections(document, settings) });
    // graphql-js searches the text for the line of every error, which for many errors would take minutes.
    if (document.loc && document.loc.end > MOST_SEARCHED_LENGTH) document.loc.source.body = "";
    return document;
  }
  const validateBriefly: typeof validate = (against, document, rules) =>
    validate(against, document, rules, { maxErrors: MOST_ERRORS });

  /** The hooks for parsing and validating cannot wait, so a large document has both done before them. */
  async function prepare(query: string, call: Call): Promise<void> {
    // A batch's one budget is spent as it is parsed, so only its first is prepared.
    if (parsedAhead.has(call)) return;
    const prepared = new Map<string, DocumentNode | Error>();
    parsedAhead.set(call, prepared);
    let document: DocumentNode;
    try {
      document = parseWithinLimits(query, call);
    } catch (error) {
      return void prepared.set(query, error as Error);
    }
    prepared.set(query, document);
    // It may be a write, which is carried out even if its sender has gone.
    const work = call.work.detached();
    verdicts.set(document, await validateInSteps(schema, document, work).finally(() => work.end()));
  }

  return {
    onParams({ params: { query }, context: { call } }) {
      return !hasUserCode && typeof query === "string" && query.length > MOST_CACHED_LENGTH
        ? prepare(query, call)
        : undefined;
    },
    onParse({ context: { call, params }, setParseFn }) {
      // A batch that has used up its budget has no more parsed.
      call.spend("maxQueryTokens", 0, settings);
      // Only for a document that is not in the cache.
      setParseFn((source) => {
        const query = typeof source === "string" ? source : source.body;
        const document = parsedAhead.get(call)?.get(query) ?? parseWithinLimits(query, call);
        if (document instanceof Error) throw document;
        return document;
      });
      return ({ result }) => {
        if (!result) return;
        const unparsed = { tokens: Math.min(params.query?.length ?? 0, settings.maxQueryTokens), fields: 0 };
        const { tokens, fields } = sizes.get(result) ?? unparsed;
        call.spend("maxQueryTokens", tokens, settings);
        call.spend("maxQueryFields", fields, settings);
        if (result instanceof Error) return;
        if (chooseOperation(result, params.operationName).operation === "mutation") call.isMutation = true;
      };
    },
    onValidate({ params: { documentAST }, setValidationFn, setResult }) {
      setValidationFn(validateBriefly);
      // A plugin may add rules, so Yoga's cache names them all on every request. Without one they never change.
      if (hasUserCode) return;
      const verdict = verdicts.get(documentAST);
      if (verdict) return setResult([...verdict]);
      return ({ result }) => void (result.length === 0 && verdicts.set(documentAST, []));
    },
  };
}

function parseDocument(query: string, settings: Settings): DocumentNode {
  if (hasMoreComments(query, settings.maxQueryTokens)) throw tooManyTokens(settings);
  try {
    return parse(query, { maxTokens: settings.maxQueryTokens });
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep("The GraphQL document", settings, "maxQueryDepth");
    if (error instanceof GraphQLError && error.message.endsWith("tokens. Parsing aborted.")) {
      throw tooManyTokens(settings);
    }
    throw error;
  }
}

function tooManyTokens({ maxQueryTokens }: Settings): Error {
  const message = `The GraphQL document has more than ${maxQueryTokens} tokens. Pass data as variables.`;
  return limitExceeded("maxQueryTokens", message);
}

/** The parser keeps a token for each comment, and does not count it. */
function hasMoreComments(query: string, limit: number): boolean {
  const comment = /#[^\r\n]*/g;
  let count = 0;
  while (count <= limit && comment.test(query)) count++;
  return count > limit;
}

/** Everything after the parser recurses over literals too. Returns the number of tokens. */
function checkBrackets(document: DocumentNode, settings: Settings): number {
  const limit = nestingLimit(settings);
  let depth = 0;
  for (let token = document.loc?.startToken ?? null; token; token = token.next) {
    if (token.kind === TokenKind.BRACE_R || token.kind === TokenKind.BRACKET_R) depth--;
    else if (token.kind === TokenKind.BRACE_L || token.kind === TokenKind.BRACKET_L) depth++;
    if (depth > limit) throw tooDeep("The GraphQL document", settings, "maxQueryDepth");
  }
  return document.tokenCount ?? 0;
}

/** A place in the response, and how often the document has selected it so far. */
interface Place {
  fields: number;
  spreads: number;
  readonly children: Map<string, Place>;
}

const newPlace = (): Place => ({ fields: 0, spreads: 0, children: new Map() });

/**
 * Expands fragments under a budget, so that ones which double each other are refused after little work. Returns how
 * much of `maxQueryFields` the document takes.
 */
function checkSelections(document: DocumentNode, settings: Settings): number {
  const fragments = fragmentsOf(document);
  const reached = new Set<FragmentDefinitionNode>();
  const open = new Set<FragmentDefinitionNode>();
  let selections = 0;
  let comparisons = 0;

  function expand(fragment: FragmentDefinitionNode | undefined, place: Place, depth: number, maxDepth: number): void {
    // Validation reports unknown fragments and cycles.
    if (!fragment || open.has(fragment)) return;
    if (open.size >= nestingLimit(settings)) throw tooDeep("The chain of fragments", settings, "maxQueryDepth");
    reached.add(fragment);
    open.add(fragment);
    walk(fragment.selectionSet, place, depth, maxDepth);
    open.delete(fragment);
  }

  function walk(set: SelectionSetNode, place: Place, depth: number, maxDepth: number): void {
    if (depth > maxDepth) {
      throw limitExceeded("maxQueryDepth", `The operation's fields nest more than ${maxDepth} deep.`);
    }
    for (const selection of set.selections) {
      if (++selections > settings.maxQueryFields) {
        const message = `The document selects more than ${settings.maxQueryFields} fields, with fragments expanded.`;
        throw limitExceeded("maxQueryFields", message);
      }
      if (comparisons > MAX_COMPARISONS) {
        throw limitExceeded("maxQueryFields", "The document repeats the same fields or fragments too often.");
      }
      if (selection.kind === Kind.FIELD) {
        const key = (selection.alias ?? selection.name).value;
        const child = place.children.get(key) ?? newPlace();
        place.children.set(key, child);
        const argumentsLength = (selection.arguments?.at(-1)?.loc?.end ?? 0) - (selection.loc?.start ?? 0);
        // Each comparison prints both fields' arguments.
        child.fields += 1 + Math.max(0, argumentsLength) / 4;
        comparisons += child.fields - 1 - Math.max(0, argumentsLength) / 4;
        const introspects = selection.name.value === "__schema" || selection.name.value === "__type";
        const limit = introspects ? Math.max(maxDepth, INTROSPECTION_DEPTH) : maxDepth;
        if (selection.selectionSet) walk(selection.selectionSet, child, depth + 1, limit);
      } else {
        comparisons += place.spreads++;
        if (selection.kind === Kind.INLINE_FRAGMENT) walk(selection.selectionSet, place, depth, maxDepth);
        else expand(fragments.get(selection.name.value), place, depth, maxDepth);
      }
    }
  }

  for (const definition of document.definitions) {
    if (definition.kind === Kind.OPERATION_DEFINITION)
      walk(definition.selectionSet, newPlace(), 1, settings.maxQueryDepth);
  }
  for (const definition of document.definitions) {
    if (definition.kind === Kind.FRAGMENT_DEFINITION && !reached.has(definition)) {
      expand(definition, newPlace(), 1, Math.max(settings.maxQueryDepth, INTROSPECTION_DEPTH));
    }
  }
  return Math.max(selections, Math.min(comparisons / MAX_COMPARISONS, 1) * settings.maxQueryFields);
}

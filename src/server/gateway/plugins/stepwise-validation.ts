import { type DocumentNode, type GraphQLError, type GraphQLSchema, specifiedRules, validate } from "graphql";
import type { Work } from "../../access/budgets/work.ts";

/** Each group of rules walks the document again, so fewer groups cost less and stall for longer. */
const RULES_PER_STEP = 6;
export const MOST_ERRORS = 10;

/** Validates a large document a few rules at a time, and lets other callers run in between. */
export async function validateInSteps(
  schema: GraphQLSchema,
  document: DocumentNode,
  work: Work,
): Promise<readonly GraphQLError[]> {
  for (let at = 0; at < specifiedRules.length; at += RULES_PER_STEP) {
    await work.nextTurn();
    const rules = specifiedRules.slice(at, at + RULES_PER_STEP);
    const errors = validate(schema, document, rules, { maxErrors: MOST_ERRORS });
    if (errors.length > 0) return errors;
  }
  await work.nextTurn();
  return [];
}

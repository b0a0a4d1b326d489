import type { Json, MergeRule } from "../model.ts";
import { addValues, compareValues, isNumeric, kindOf } from "../values.ts";
import { mergeLists } from "./list.ts";
import { mergeSets } from "./set.ts";

export function usesBase(rule: MergeRule): boolean {
  return rule === "SUM" || rule === "LIST" || rule === "SET";
}

/**
 * Applies the client's difference from `base` to the server's value. Null or missing, on the server or in the base,
 * counts as 0 or as empty. Gives `undefined` if a value is of the wrong type for the rule.
 */
export function applyDifference(
  rule: MergeRule,
  base: Json,
  server: Json | undefined,
  client: Json,
  where: string,
): Json | undefined {
  if (rule === "SUM") {
    return [base ?? 0, server ?? 0, client].every(isNumeric)
      ? addValues(server ?? 0, client, where, base ?? 0)
      : undefined;
  }
  const from = base ?? [];
  const onto = server ?? [];
  if (!Array.isArray(from) || !Array.isArray(onto) || !Array.isArray(client)) return undefined;
  return (rule === "LIST" ? mergeLists : mergeSets)(from, onto, client);
}

/** The rule that settles a conflict by choosing a side. One that does not fit the values gives way to SERVER. */
export function choose(
  rule: MergeRule,
  server: Json | undefined,
  client: Json | undefined,
): { rule: MergeRule; clientWins: boolean } {
  if (rule === "CLIENT") return { rule, clientWins: true };
  if ((rule === "MAX" || rule === "MIN") && kindOf(server) === kindOf(client)) {
    return { rule, clientWins: compareValues(client, server) * (rule === "MAX" ? 1 : -1) > 0 };
  }
  return { rule: "SERVER", clientWins: false };
}

import type { Json } from "../model.ts";
import { canonicalJson } from "../values.ts";
import { align } from "./align.ts";

/** Identifies an item across the lists: by its index in the base, or as the nth insert of its value. */
type Token = number | string;

/**
 * A three-way merge that keeps both sides' inserts, removals and moves. At one place the server's inserts come first.
 * What both sides inserted appears once, a removal beats a move, and of two moves of one item the server's stands.
 */
export function mergeLists(base: readonly Json[], server: readonly Json[], client: readonly Json[]): Json[] {
  const baseKeys = base.map(canonicalJson);
  const theirs = edit(baseKeys, server);
  const ours = edit(baseKeys, client);
  const isFixed = (token: Token) => theirs.still.has(token) && ours.still.has(token);

  // The items that neither side touched cut both lists into the same gaps.
  const places = new Map<Token, { index: number; gap: number }>();
  let gap = 0;
  for (const [index, token] of theirs.tokens.entries()) places.set(token, { index, gap: isFixed(token) ? gap++ : gap });

  // Each run that the client placed goes before the next item on whose place both sides agree.
  const runs = new Map<Token, Json[]>();
  let run: Json[] = [];
  let reached = -1;
  gap = 0;
  for (const [index, token] of ours.tokens.entries()) {
    const place = places.get(token);
    const placedByClient = place ? theirs.still.has(token) && !ours.still.has(token) : typeof token === "string";
    if (placedByClient) run.push(client[index] as Json);
    else if (place?.gap === gap && place.index > reached) {
      if (run.length > 0) runs.set(token, run);
      run = [];
      reached = place.index;
      if (isFixed(token)) gap++;
    }
  }

  const kept = new Set(ours.tokens);
  const merged: Json[] = [];
  for (const [index, token] of theirs.tokens.entries()) {
    for (const item of runs.get(token) ?? []) merged.push(item);
    const stays = typeof token === "string" || (theirs.still.has(token) ? ours.still.has(token) : kept.has(token));
    if (stays) merged.push(server[index] as Json);
  }
  return merged.concat(run);
}

function edit(baseKeys: readonly string[], side: readonly Json[]): { tokens: Token[]; still: ReadonlySet<Token> } {
  const keys = side.map(canonicalJson);
  const { origins, still } = align(baseKeys, keys);
  const inserts = new Map<string, number>();
  const tokens = keys.map((key, index) => {
    const origin = origins[index] as number;
    if (origin >= 0) return origin;
    const nth = inserts.get(key) ?? 0;
    inserts.set(key, nth + 1);
    return `${nth}:${key}`;
  });
  return { tokens, still };
}

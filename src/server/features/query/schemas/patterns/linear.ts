// Rewrites a JavaScript pattern for RE2, which never backtracks. The two differ on `.`, `\s`, escapes and more, so
// every character is spelt out as a set of code points.
import { type AST, RegExpParser } from "@eslint-community/regexpp";
import { RE2JS } from "re2js";
import {
  type CharacterSet,
  complement,
  FIRST_SURROGATE,
  LAST_CODE_POINT,
  LAST_CODE_UNIT,
  LAST_SURROGATE,
  normalized,
  setOfEscape,
  withBothAsciiCases,
  within,
} from "./character-sets.ts";

export type Matcher = (text: string) => boolean;

/** Outside Unicode mode each half of a pair is a character. RE2 is shown it this much higher, where it stands alone. */
const HALF_DISTANCE = 0x10000;
const LAST_ASCII = 0x7f;

/** Undefined for a pattern that RE2 cannot match with the same meaning. */
export function linearMatcher({ source, flags, unicode, ignoreCase }: RegExp): Matcher | undefined {
  if (!["", "u", "i"].includes(flags)) return undefined;
  try {
    const pattern = new RegExpParser({ ecmaVersion: 2024 }).parsePattern(source, 0, source.length, { unicode });
    const translator = new Translator(unicode, ignoreCase);
    const conditions = conditionsOf(pattern, translator).map(({ expression, mustMatch }) => ({
      program: RE2JS.compile(expression),
      mustMatch,
    }));
    return (text) => {
      const shown = unicode ? text : text.replace(/[\ud800-\udfff]/g, standAlone);
      return conditions.every(({ program, mustMatch }) => program.test(shown) === mustMatch);
    };
  } catch {
    // Ours, the parser's for newer syntax, or RE2's for a count over 1,000.
    return undefined;
  }
}

function standAlone(half: string): string {
  return String.fromCodePoint(half.charCodeAt(0) + HALF_DISTANCE);
}

/** Lookaheads right after `^`, as in a rule for passwords, are each a pattern of their own. */
function conditionsOf({ alternatives }: AST.Pattern, translator: Translator) {
  const [start, ...rest] = alternatives.length === 1 ? (alternatives[0]?.elements ?? []) : [];
  if (start?.type !== "Assertion" || start.kind !== "start") {
    return [{ expression: translator.either(alternatives), mustMatch: true }];
  }
  const conditions: { expression: string; mustMatch: boolean }[] = [];
  for (let next = rest[0]; next?.type === "Assertion" && next.kind === "lookahead"; next = rest[0]) {
    conditions.push({ expression: `\\A${translator.either(next.alternatives)}`, mustMatch: !next.negate });
    rest.shift();
  }
  return [...conditions, { expression: `\\A${translator.sequence(rest)}`, mustMatch: true }];
}

function unsupported({ raw }: AST.Node): never {
  throw new Error(`RE2 has nothing for ${raw}`);
}

class Translator {
  constructor(
    private readonly unicode: boolean,
    private readonly ignoreCase: boolean,
  ) {}

  either(alternatives: readonly AST.Alternative[]): string {
    return `(?:${alternatives.map(({ elements }) => this.sequence(elements)).join("|")})`;
  }

  sequence(elements: readonly AST.Element[]): string {
    return elements.map((element) => this.#element(element)).join("");
  }

  #element(node: AST.Element): string {
    switch (node.type) {
      case "Assertion":
        if (node.kind === "start") return "\\A";
        if (node.kind === "end") return "\\z";
        // In Unicode mode V8 finds `\B` between the halves of a pair, where RE2 never looks.
        return node.kind === "word" && !(node.negate && this.unicode) ? node.raw : unsupported(node);
      case "Group":
      case "CapturingGroup":
        return this.either(node.alternatives);
      case "Quantifier":
        // Greed decides which match is found, and never whether there is one.
        return `(?:${this.#element(node.element)}){${node.min},${Number.isFinite(node.max) ? node.max : ""}}`;
      default:
        return this.#spell(this.#setOf(node));
    }
  }

  #setOf(node: AST.Node): CharacterSet {
    switch (node.type) {
      case "Character":
        return this.#range(node, node);
      case "CharacterClassRange":
        return this.#range(node.min, node.max);
      case "CharacterSet":
        return setOfEscape(node.raw);
      case "CharacterClass": {
        const members = node.elements.flatMap((element) => this.#setOf(element));
        return node.negate ? complement(members) : members;
      }
      default:
        return unsupported(node);
    }
  }

  #range(min: AST.Character, max: AST.Character): CharacterSet {
    // RE2 searches for a literal as text, and would find a lone surrogate within a pair.
    if (this.unicode && min === max && min.value >= FIRST_SURROGATE && min.value <= LAST_SURROGATE) unsupported(min);
    const set: CharacterSet = [[min.value, max.value]];
    if (!this.ignoreCase) return set;
    return max.value <= LAST_ASCII ? withBothAsciiCases(set) : unsupported(max);
  }

  #spell(set: CharacterSet): string {
    const shown = this.unicode
      ? set
      : [
          ...within(set, [0, FIRST_SURROGATE - 1]),
          ...within(set, [FIRST_SURROGATE, LAST_SURROGATE], HALF_DISTANCE),
          ...within(set, [LAST_SURROGATE + 1, LAST_CODE_UNIT]),
        ];
    const spelt = (ranges: CharacterSet) =>
      ranges.map(([first, last]) => `\\x{${first.toString(16)}}-\\x{${last.toString(16)}}`).join("");
    return shown.length > 0 ? `[${spelt(normalized(shown))}]` : `[^${spelt([[0, LAST_CODE_POINT]])}]`;
  }
}

// A definition may use any text as a name, and GraphQL only /[_A-Za-z]\w*/, each once.
import { upperFirst } from "../models/description.ts";

/** No enum value may have these names. */
export const ENUM_WORDS = ["true", "false", "null"];

function isGraphQLName(text: string): boolean {
  return /^(?!__)[_A-Za-z]\w*$/.test(text);
}

/** A valid name stays as it is. `due-date` gives `due_date`, `café` `cafe`, `2fa` `_2fa`, and `名` `u540d`. */
export function graphQLName(text: string): string {
  const name = text
    .normalize("NFKD")
    .replace(/(?<=[A-Za-z])\p{M}+/gu, "")
    .replace(/[^\0-\x7f]/gu, (character) => `u${character.codePointAt(0)?.toString(16)}`)
    .replace(/\W/g, "_")
    .replace(/^_+/, "_");
  return /^[_A-Za-z]/.test(name) ? name : `_${name}`;
}

/** `time-entries` gives `TimeEntries`. It may start with a digit, so it is for the later parts of a name. */
export function pascalCase(text: string): string {
  return graphQLName(text).split("_").map(upperFirst).join("");
}

/** Gives each name out once. Whoever asks first gets it, so ask in an order that additions do not disturb. */
export class Names {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string> = []) {
    this.#taken = new Set(reserved);
  }

  /** The first of the names that is free, or else the last with a number. */
  claim(...wishes: [string, ...string[]]): string {
    let name = wishes.find((wish) => !this.#taken.has(wish));
    for (let number = 2; name === undefined || this.#taken.has(name); number++) name = `${wishes.at(-1)}${number}`;
    this.#taken.add(name);
    return name;
  }

  /** A name for each text. One that is a free name already keeps it, and one that is taken gets the suffix. */
  claimAll(texts: readonly string[], suffix: string): Map<string, string> {
    const exact = new Set(texts.filter((text) => isGraphQLName(text) && !this.#taken.has(text)));
    for (const text of exact) this.#taken.add(text);
    const nameOf = (text: string) => this.claim(graphQLName(text), graphQLName(graphQLName(text) + suffix));
    return new Map(texts.map((text) => [text, exact.has(text) ? text : nameOf(text)]));
  }
}

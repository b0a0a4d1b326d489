import type { ASTNode } from "graphql";
import { TidemarkError } from "../../../../core/errors.ts";

const PROBLEMS_SHOWN = 20;

export const lineOf = (node: ASTNode): number => node.loc?.startToken.line ?? 1;

/** Gathers what is wrong with a schema, so that one push reports all of it. */
export class Problems {
  readonly #found: { line: number; message: string }[] = [];

  add(at: ASTNode | number, message: string): undefined {
    this.#found.push({ line: typeof at === "number" ? at : lineOf(at), message });
  }

  throwIfAny(): void {
    if (this.#found.length > 0) throw this.error();
  }

  error(): TidemarkError {
    const problems = this.#found.toSorted((a, b) => a.line - b.line).slice(0, PROBLEMS_SHOWN);
    const lines = problems.map(({ line, message }) => `  line ${line}: ${message}`);
    const more = this.#found.length - problems.length;
    if (more > 0) lines.push(`  and ${more} more`);
    return new TidemarkError("BAD_INPUT", `The schema cannot be served:\n${lines.join("\n")}`, { problems });
  }
}

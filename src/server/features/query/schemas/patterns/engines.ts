import type { linearMatcher, Matcher } from "./linear.ts";

/** RE2's programs grow as they match, so they are dropped once they have been at work for this long. */
const PROGRAM_WORK_MS = 500;

/**
 * Matches schemas' patterns with one of two engines that give the same answers. JavaScript's own is the faster on
 * ordinary text, but can backtrack without end. RE2 takes linear time on any.
 */
export class PatternEngines {
  readonly #programs = new Map<RegExp, Matcher>();
  #workedMs = 0;
  /** Set while RE2 is to be used. */
  #compile: typeof linearMatcher | undefined;

  matcher(pattern: RegExp): Matcher {
    return (text) => {
      if (!this.#compile) return pattern.test(text);
      const program = this.#programs.get(pattern) ?? this.#compile(pattern) ?? ((each: string) => pattern.test(each));
      this.#programs.set(pattern, program);
      return program(text);
    };
  }

  /** Gives a way to run work with RE2, wherever it can take the pattern. The work answers false if it was stopped. */
  async linear(): Promise<(work: () => boolean) => boolean> {
    const { linearMatcher } = await import("./linear.ts");
    return (work) => {
      const started = performance.now();
      this.#compile = linearMatcher;
      try {
        const finished = work();
        // A program that was stopped may have been in the middle of changing itself.
        if (!finished) this.#programs.clear();
        return finished;
      } finally {
        this.#compile = undefined;
        this.#workedMs += performance.now() - started;
        if (this.#workedMs > PROGRAM_WORK_MS) {
          this.#programs.clear();
          this.#workedMs = 0;
        }
      }
    };
  }
}

import type { Commit } from "./entries.ts";
import type { Table } from "./table.ts";

/**
 * The device's commits, in the order in which they were made. One is shown on top of the server's copy until that copy
 * holds it, and is kept until its outcome is known too. Those two can come in either order.
 */
export class Outbox {
  readonly commits = new Map<string, Commit>();
  /** Shown already, but still on their way to disk. */
  readonly unsaved = new Set<Commit>();
  /** Those with a sequence number. Held commits are numbered after later ones, so see `inOrder`. */
  readonly numbered = new Set<Commit>();
  #accepted = 0;

  constructor(private readonly table: (name: string) => Table) {}

  get pending(): number {
    return this.commits.size - this.#accepted;
  }

  inOrder(): Commit[] {
    return [...this.numbered].sort((a, b) => (a.sequence as number) - (b.sequence as number));
  }

  saved(): Commit[] {
    return [...this.commits.values()].filter((commit) => !this.unsaved.has(commit));
  }

  add(commit: Commit): void {
    this.commits.set(commit.nonce, commit);
    if (commit.sequence) this.numbered.add(commit);
    if (commit.accepted) this.#accepted++;
    for (const change of shownChanges(commit)) this.table(change.collection).enqueue(change, commit.at);
  }

  remove(commit: Commit | undefined): void {
    if (!commit || !this.commits.delete(commit.nonce)) return;
    this.numbered.delete(commit);
    if (commit.accepted) this.#accepted--;
    this.#hide(commit, false);
  }

  accept(commit: Commit): void {
    if (!commit.accepted) this.#accepted++;
    commit.accepted = true;
  }

  /** The server's copy now holds the commits up to this number. */
  cover(lastSequence: number): void {
    for (const commit of this.numbered) {
      if ((commit.sequence as number) > lastSequence) continue;
      this.#hide(commit, true);
      if (commit.accepted) this.remove(commit);
    }
  }

  /** Takes commits out while `work` runs, and then puts them back, last. */
  without(commits: Iterable<Commit>, work: () => void): void {
    const taken = [...commits];
    for (const commit of taken) this.remove(commit);
    work();
    for (const commit of taken) this.add(commit);
  }

  #hide(commit: Commit, held: boolean): void {
    for (const change of shownChanges(commit)) this.table(change.collection).dequeue(change, held);
  }
}

export function shownChanges({ changes, effects }: Commit): Commit["changes"] {
  return effects ? [...changes, ...effects] : changes;
}

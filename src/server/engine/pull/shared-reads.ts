import { CALLER_LEFT, type Work } from "../../access/budgets/work.ts";
import { chargePage, type Subscriber } from "../live/follower.ts";
import type { Page } from "./page-reader.ts";

type ReadGroup = (group: readonly Subscriber[], work: Work) => Promise<Map<Subscriber, Page | Error>>;

interface Group {
  readonly members: Map<Subscriber, (answer: Page | Error) => void>;
  /** One for each user among the members. The read begins as soon as any of them has room and a turn. */
  readonly tries: Map<string, { work: Work; members: number }>;
  hasBegun: boolean;
}

/** Subscribers that wait together, with one view and position, share one read of the store. */
export class SharedReads {
  readonly #gathering = new Map<string, Group>();

  constructor(private readonly readGroup: ReadGroup) {}

  async read(key: string, subscriber: Subscriber): Promise<Page> {
    subscriber.work.assertWanted();
    const group: Group = this.#gathering.get(key) ?? { members: new Map(), tries: new Map(), hasBegun: false };
    this.#gathering.set(key, group);
    const answered = new Promise<Page | Error>((resolve) => group.members.set(subscriber, resolve));
    const { user } = subscriber.work.payer;
    const attempt = group.tries.get(user) ?? { work: subscriber.work.detached(), members: 0 };
    group.tries.set(user, attempt);
    // On the next turn, so that all whom one commit has woken are in the group.
    if (attempt.members++ === 0) setImmediate(() => this.#try(key, group, attempt.work));
    const forget = subscriber.work.onEnd(() => {
      group.members.get(subscriber)?.(CALLER_LEFT);
      group.members.delete(subscriber);
      if (group.members.size === 0) this.#end(key, group);
      else if (--attempt.members === 0 && !group.hasBegun) {
        attempt.work.end();
        group.tries.delete(user);
      }
    });
    const answer = await answered;
    forget();
    if (answer instanceof Error) throw answer;
    return answer;
  }

  #try(key: string, group: Group, work: Work): void {
    if (work.hasEnded) return;
    // It fails only when its work has been ended, by when its members have their answer or have gone.
    work.readWhenRoom(() => this.#serve(key, group, work)).catch(() => {});
  }

  async #serve(key: string, group: Group, work: Work): Promise<void> {
    if (group.hasBegun || work.hasEnded) return;
    group.hasBegun = true;
    this.#gathering.delete(key);
    for (const other of group.tries.values()) if (other.work !== work) other.work.end();
    const answers = await this.readGroup([...group.members.keys()], work).catch((error: Error) => error);
    for (const [subscriber, deliver] of group.members) {
      const answer = answers instanceof Error ? answers : (answers.get(subscriber) as Page | Error);
      // Before the lane is given up, so that the next to enter finds this page counted.
      if (!(answer instanceof Error)) chargePage(subscriber, answer);
      deliver(answer);
    }
    this.#end(key, group);
  }

  #end(key: string, group: Group): void {
    if (this.#gathering.get(key) === group) this.#gathering.delete(key);
    for (const { work } of group.tries.values()) work.end();
  }
}

import { expect } from "vitest";
import { queryDirectly } from "../direct-queries.ts";
import type { Feature } from "../feature.ts";
import type { Process } from "../process.ts";

/** A mutator numbers the issues, and plain edits follow it, in the field names of each device's version. */
export const numberedIssues: Feature = (world) => {
  const { random } = world;
  const model: Record<string, { title: string; tags: string[] }> = {};
  let serial = 0;
  const newName = ({ device }: Process) => `${device.user}${++serial}`;
  const titled = ({ device }: Process, text: string) => ({ [device.app.version === 1 ? "name" : "title"]: text });
  const seenBy = async ({ container }: Process) =>
    (await container.collection("issues").find()).map(({ id }) => id).filter((id) => id in model);

  async function create(process: Process) {
    const id = newName(process);
    const call = ({ mutate }) => mutate.createIssue({ id, ...titled(process, id) });
    if (await process.saves(call)) model[id] = { title: id, tags: [] };
  }

  /** Only its creator renames an issue, so no edit can lose. */
  async function rename(process: Process) {
    const id = random.pick<string>((await seenBy(process)).filter((each) => each.startsWith(process.device.user)));
    const title = newName(process);
    const update = (container) => container.collection("issues").update(id, titled(process, title));
    if (id && (await process.saves(update))) model[id].title = title;
  }

  async function tag(process: Process) {
    const id = random.pick<string>(await seenBy(process));
    const added = newName(process);
    const insert = (container) => container.collection("issues").editList(id, "tags", { insert: [added] });
    if (id && (await process.saves(insert))) model[id].tags.push(added);
  }

  return {
    collections: ["issues"],
    actions: [
      { name: "create issue", weight: 5, run: create },
      { name: "rename", weight: 2, run: rename },
      { name: "tag", weight: 2, run: tag },
    ],
    watch(process) {
      process.container.collection("issues").observe({ sort: { number: "asc" } }, ({ items }) => {
        const numbers = items.map(({ number }) => number);
        if (process.dead || numbers.every((number, at) => number === at + 1)) return;
        throw new Error(`${process.device.name} saw the numbers ${numbers}`);
      });
    },
    async check() {
      const rejections = world.processes.flatMap(({ container }) => container.rejections());
      const refusals = rejections.filter(({ call }) => call?.name !== "sell").map(({ message }) => message);
      expect(refusals, "no edit of an issue is refused").toEqual([]);
      const issues = Object.entries<any>(await queryDirectly(world, "issues"));
      const numbers = issues.map(([, { number }]) => number).sort((a, b) => a - b);
      expect(numbers, "numbers are unique, with no gaps").toEqual(issues.map((_, at) => at + 1));
      const comparable = (entries) =>
        Object.fromEntries(entries.map(([id, { title, tags }]) => [id, { title, tags: tags.toSorted() }]));
      expect(comparable(issues), "no acknowledged edit is lost").toEqual(comparable(Object.entries(model)));
    },
  };
};

import { expect } from "vitest";
import { EMPTY_HASH } from "../../../../src/core/files/content.ts";
import { ATTACHMENTS_COLLECTION } from "../../../../src/core/model.ts";
import { queryDirectly } from "../direct-queries.ts";
import type { Action, Feature } from "../feature.ts";
import type { Process } from "../process.ts";
import { USERS } from "../world.ts";

const RECORDS = { teams: ["m1", "m2"], issues: ["i1", "i2", "i3"], replies: ["r1", "r2"] };
const COLLECTIONS = Object.keys(RECORDS);

/**
 * Rights that follow relations: a team's members reach its issues, their replies and their attached files. Members
 * change, issues move and teams are deleted under the devices, which must end up with exactly what their users may read.
 */
export const teams: Feature = (world) => {
  const { random } = world;
  const pickKey = () => {
    const collection = random.pick([...COLLECTIONS, "issues"]);
    return { collection, id: random.pick(RECORDS[collection]) };
  };
  const pickFields = (collection: string) => ({
    n: random.below(3),
    ...(collection === "teams" && { members: USERS.filter(() => random.below(3) > 0) }),
    ...(collection === "issues" && { teamId: random.pick(RECORDS.teams) }),
    ...(collection === "replies" && { issueId: random.pick(RECORDS.issues) }),
  });
  const attempt = (process: Process, edit: () => Promise<unknown>) =>
    process.survives(edit()).catch((error) => {
      // In real time, a page can arrive between the read and the write.
      if (!world.options.isRealTime || !["NOT_FOUND", "ALREADY_EXISTS"].includes(error.code)) throw error;
    });

  const onDevice =
    (deletes: boolean): Action["run"] =>
    async (process) => {
      const { collection, id } = pickKey();
      const fields = pickFields(collection);
      const records = process.container.collection(collection);
      await attempt(process, async () => {
        if (deletes) return records.delete(id);
        return (await records.get(id)) ? records.update(id, fields) : records.create({ id, ...fields });
      });
      return `${id} ${deletes ? "" : JSON.stringify(fields)}`;
    };

  async function saveOnServer() {
    const key = pickKey();
    const set = pickFields(key.collection);
    await world.commit([{ op: "UPSERT", ...key, set }]);
    return `${key.id} ${JSON.stringify(set)}`;
  }

  let filesMade = 0;

  /** The files are empty, since the stepped network carries no blocks. */
  async function attachOrRemove(process: Process) {
    const [record, removes] = [random.pick(RECORDS.issues), random.below(3) === 0];
    const files = process.container.collection(ATTACHMENTS_COLLECTION);
    const file = {
      id: `f${++filesMade}`,
      collection: "issues",
      record,
      name: "empty",
      contentHash: EMPTY_HASH,
      size: 0,
    };
    await attempt(process, async () => {
      if (!removes) return files.create(file);
      const [first] = await files.find({ where: { record } });
      return first && files.delete(first.id);
    });
    return `${record} ${removes ? "remove" : file.id}`;
  }

  const parent = (name: string, collection: string) => {
    const onDelete = random.pick(["KEEP", "CASCADE", "UNSET"]);
    return [
      { name, kind: "BELONGS_TO", collection, field: `${name}Id`, onDelete, allowedByParent: onDelete !== "KEEP" },
    ];
  };

  return {
    collections: [...COLLECTIONS, ATTACHMENTS_COLLECTION],
    actions: [
      { name: "save in a team", weight: 4, run: onDevice(false) },
      { name: "delete in a team", weight: 1, run: onDevice(true) },
      { name: "save in a team on the server", weight: 3, run: saveOnServer },
      { name: "attach or remove", weight: 3, run: attachOrRemove },
    ],
    async setUp() {
      await world.configure("teams", { rowRules: [{ allow: "OWNER", field: "members", autoFill: false }] });
      await world.configure("issues", {
        relations: parent("team", "teams"),
        rowRules: [{ allow: "OWNER", via: "team", field: "members" }],
        attachments: true,
      });
      await world.configure("replies", {
        relations: parent("issue", "issues"),
        rowRules: [{ allow: "OWNER", via: "issue.team", field: "members" }],
      });
      await world.commit(
        Object.entries(RECORDS).flatMap(([collection, ids]) =>
          ids.map((id) => ({ op: "CREATE", collection, id, set: pickFields(collection) })),
        ),
      );
    },
    async check() {
      const all = (collection: string) => queryDirectly(world, collection);
      const [everyTeam, issues, files] = await Promise.all(["teams", "issues", ATTACHMENTS_COLLECTION].map(all));
      expect(
        Object.values(files).filter(({ record }) => !issues[record]),
        "files without an issue",
      ).toEqual([]);
      for (const { device, container } of world.processes) {
        for (const { id } of await container.collection("issues").find()) {
          expect(everyTeam[issues[id].teamId]?.members, `the team of ${device.name}'s ${id}`).toContain(device.user);
        }
      }
    },
  };
};

import type { Action, Feature } from "../feature.ts";
import { USERS } from "../world.ts";

/** Few ids, so that devices often meet on a record, hidden and deleted ones too. */
export const PROJECT_RECORDS = { projects: ["p1", "p2"], tasks: ["t1", "t2", "t3", "t4"], comments: ["c1", "c2"] };
export const PROJECT_COLLECTIONS = Object.keys(PROJECT_RECORDS);

/**
 * Records that all users fight over, and whose deletions cascade: a project's to its tasks, and on to their comments.
 * Any edit may lose or be refused, so there is no model of them. The devices must only end up equal to the server.
 */
export const projects: Feature = (world) => {
  const { random } = world;
  const pickKey = () => {
    const collection = random.pick([...PROJECT_COLLECTIONS, "tasks"]);
    return { collection, id: random.pick(PROJECT_RECORDS[collection]) };
  };
  const pickFields = (collection: string) => ({
    owner: random.pick(USERS),
    done: random.below(2) === 0,
    ...(collection === "tasks" && { projectId: random.pick(PROJECT_RECORDS.projects) }),
    ...(collection === "comments" && { taskId: random.pick(PROJECT_RECORDS.tasks) }),
  });

  const onDevice =
    (write: (records, id: string, fields: object, exists: boolean) => Promise<unknown>): Action["run"] =>
    async (process) => {
      const { collection, id } = pickKey();
      const fields = pickFields(collection);
      const records = process.container.collection(collection);
      const edit = async () => write(records, id, fields, (await records.get(id)) !== undefined);
      await process.survives(edit()).catch((error) => {
        // In real time, a page can arrive between the read and the write.
        if (!world.options.isRealTime || !["NOT_FOUND", "ALREADY_EXISTS"].includes(error.code)) throw error;
      });
      return `${id} ${JSON.stringify(fields)}`;
    };
  const save = (records, id, fields, exists) =>
    exists ? records.update(id, fields) : records.create({ id, ...fields });

  async function saveOnServer() {
    const key = pickKey();
    const set = pickFields(key.collection);
    await world.commit([{ op: "UPSERT", ...key, set }]);
    return `${key.id} ${JSON.stringify(set)}`;
  }

  async function deleteOnServer() {
    const key = pickKey();
    await world.commit([{ op: "DELETE", ...key }]).catch((error) => {
      if (error.code !== "NOT_FOUND") throw error;
    });
    return key.id;
  }

  const children = (collection: string, field: string, onDelete: string) => ({
    relations: [{ name: collection, kind: "HAS_MANY", collection, field, onDelete }],
  });

  return {
    collections: PROJECT_COLLECTIONS,
    actions: [
      { name: "save", weight: 6, run: onDevice(save) },
      { name: "delete", weight: 2, run: onDevice((records, id) => records.delete(id)) },
      { name: "save on the server", weight: 3, run: saveOnServer },
      { name: "delete on the server", weight: 1, run: deleteOnServer },
    ],
    async setUp() {
      await world.configure("projects", children("tasks", "projectId", "CASCADE"));
      await world.configure("tasks", children("comments", "taskId", random.pick(["CASCADE", "UNSET"])));
      await world.commit(
        Object.entries(PROJECT_RECORDS).flatMap(([collection, ids]) =>
          ids.map((id) => ({ op: "CREATE", collection, id, set: pickFields(collection) })),
        ),
      );
    },
  };
};

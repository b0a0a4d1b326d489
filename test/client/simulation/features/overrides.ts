import type { Feature } from "../feature.ts";
import { PROJECT_RECORDS } from "./projects.ts";

const CHOICES = [
  [],
  [{ collection: "tasks", enabled: false }],
  [{ collection: "projects", enabled: false }],
  ...PROJECT_RECORDS.tasks.slice(0, 2).map((id) => [{ collection: "tasks", id, enabled: false }]),
  [
    { collection: "tasks", enabled: false },
    { collection: "tasks", id: "t1", enabled: true },
  ],
] as { collection: string; id?: string; enabled: boolean }[][];

/** Sync is turned off and on for collections and records. */
export const overrides: Feature = (world) => {
  let current = CHOICES[0];

  async function change(wanted: typeof current) {
    current = wanted;
    await world.updateSyncSettings({ overrides: wanted });
    return JSON.stringify(wanted);
  }

  return {
    actions: [{ name: "override", weight: 3, run: () => change(world.random.pick(CHOICES)) }],
    holdsBack({ collection, id }) {
      const inCollection = current.filter((override) => override.collection === collection);
      const override = inCollection.find((each) => each.id === id) ?? inCollection.find((each) => !each.id);
      return override?.enabled === false;
    },
    async release() {
      if (current.length === 0) return false;
      await change([]);
      return true;
    },
  };
};

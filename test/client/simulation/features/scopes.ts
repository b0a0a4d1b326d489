import type { Feature } from "../feature.ts";
import type { Process } from "../process.ts";
import { PROJECT_COLLECTIONS } from "./projects.ts";

/** A device narrows and widens what it syncs of the projects. Each change forces a base sync of everything. */
export const scopes: Feature = (world) => {
  const { random } = world;

  function pickScope(user: string) {
    const scope = {};
    for (const collection of world.collections) {
      const choices = [true, { done: false }, { owner: user }, undefined];
      const choice = PROJECT_COLLECTIONS.includes(collection) ? random.pick(choices) : true;
      if (choice) scope[collection] = choice;
    }
    return scope;
  }

  async function rescope(process: Process) {
    const scope = random.below(4) === 0 ? null : pickScope(process.device.user);
    await process.survives(process.container.setScope(scope));
    return JSON.stringify(scope);
  }

  return { actions: [{ name: "rescope", weight: 2, run: rescope }] };
};

import type { Feature } from "../feature.ts";
import { EXACT_COLLECTIONS } from "./exact-edits.ts";
import { PROJECT_COLLECTIONS } from "./projects.ts";

const RULES = {
  none: [],
  owner: [{ allow: "OWNER" }],
  "owner, and leads read": [{ allow: "OWNER" }, { allow: "GROUPS", groups: ["leads"], actions: ["READ"] }],
  "owner, and all write": [{ allow: "OWNER" }, { allow: "USERS", actions: ["CREATE", "UPDATE", "DELETE"] }],
  staff: [{ allow: "GROUPS", groups: ["staff"] }],
};

/** Row rules and roles change under the devices. */
export const accessChanges: Feature = (world) => {
  const { random } = world;

  async function changeRules(collection: string) {
    const name = random.pick(Object.keys(RULES));
    await world.configure(collection, { rowRules: RULES[name] });
    return `${collection} ${name}`;
  }

  return {
    async setUp() {
      await changeRules("tasks");
      // This grant stays, so that the edits with an exact model are never refused.
      await world.setRole({ kind: "USERS" }, "EDITOR", EXACT_COLLECTIONS);
    },
    actions: [
      { name: "change rules", weight: 2, run: () => changeRules(random.pick([...PROJECT_COLLECTIONS, "tasks"])) },
      {
        name: "change role",
        weight: 1,
        async run({ device }) {
          const role = random.pick(["NONE", "VIEWER", "EDITOR", "EDITOR"]);
          await world.setRole({ kind: "SUBJECT", id: device.user }, role);
          return role;
        },
      },
    ],
  };
};

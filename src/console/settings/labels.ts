import type { ConflictStrategy, MergeRule, Role } from "../../core/model.ts";
import { type Options, optionsOf } from "../ui/fields.tsx";

export const ROLES: Options<Role> = [
  ["VIEWER", "Viewer"],
  ["EDITOR", "Editor"],
  ["OWNER", "Owner"],
];

export const STRATEGIES = optionsOf<ConflictStrategy>({
  AUTO_MERGE: "Merge field by field",
  REJECT: "Reject stale edits",
  CLIENT_WINS: "Last writer wins",
  CUSTOM: "Ask the app's hook",
});

export const MERGE_RULES = optionsOf<MergeRule>({
  SERVER: "Keep the server's value",
  CLIENT: "Take the writer's value",
  MAX: "Keep the larger",
  MIN: "Keep the smaller",
  SUM: "Add up both changes",
  LIST: "Merge as a list",
  SET: "Merge as a set",
});

import { TidemarkError } from "../../../core/errors.ts";
import { compilePathOverrides } from "../../../core/files/overrides.ts";
import { cleanPath, isUnder } from "../../../core/files/paths.ts";
import type { CommitStage, ConfigurationStage, PathResolver } from "../../engine/stages.ts";
import type { Container } from "../../store/container.ts";
import { readRecords } from "../../store/records.ts";
import { mergeEdits, mergesEdits, repairTree } from "./tree/device-edits.ts";
import { DraftTree } from "./tree/draft-tree.ts";
import { checkTree } from "./tree/invariants.ts";
import { indexNodes } from "./tree/node-index.ts";
import { isLive, levelsUnder, nodeKey, pathsOf } from "./tree/paths.ts";

const holdsFiles = (container: Container): boolean => container.kind === "FILES";

export function filesCommitStage(settings: { maxFileBytes: number }): CommitStage {
  return {
    appliesTo: holdsFiles,

    prepare: async (draft, changes) => (mergesEdits(draft) ? mergeEdits(draft, changes) : changes),

    async check(draft) {
      const tree = mergesEdits(draft) ? await repairTree(draft) : new DraftTree(draft);
      await checkTree(tree, settings);
      await resendMoved(tree);
    },

    persist: indexNodes,
  };
}

export const filesConfigurationStage: ConfigurationStage = async (_sql, _before, after) => {
  if (after.kind !== "RECORDS" && after.config.collections.some(({ attachments }) => attachments)) {
    throw new TidemarkError(
      "BAD_INPUT",
      `Only a container of kind RECORDS can have attachments; this one is ${after.kind}.`,
    );
  }
  if (!holdsFiles(after)) return;
  if (after.config.collections.some(({ rowRules }) => rowRules.length > 0)) {
    throw new TidemarkError("BAD_INPUT", "A file container is shared whole, so it cannot have row rules.");
  }
  for (const { path } of after.config.syncSettings.overrides) if (path != null) cleanPath(path);
};

export const filePaths: PathResolver = {
  async overridesFor(tx, container, records) {
    const isOn = holdsFiles(container) ? compilePathOverrides(container.config.syncSettings.overrides) : undefined;
    if (!isOn) return records.map(() => undefined);
    const paths = await pathsOf(tx, container.id, records);
    return paths.map((path) => (path === undefined ? undefined : isOn(path)));
  },

  async recordsUnder(tx, container, path) {
    const folder = cleanPath(path);
    return async (key) => {
      if (!holdsFiles(container)) return false;
      if (folder === "") return true;
      const [record] = await readRecords(tx, container.id, [key]);
      const [found] = record ? await pathsOf(tx, container.id, [record]) : [];
      return found !== undefined && isUnder(found, folder);
    };
  },
};

/** A moved folder may have left a path where sync is off, and devices have then never seen what is in it. */
async function resendMoved({ draft, placed }: DraftTree): Promise<void> {
  const { id: container, config } = draft.container;
  if (!config.syncSettings.overrides.some(({ path }) => path != null)) return;
  const moved = placed.filter(({ node, before }) => node.isFolder && before).map(({ id }) => id);
  const written = new Set([...draft.writes.values()].map(({ after }) => after.id));
  for await (const level of levelsUnder(await draft.tx(), container, moved)) {
    const keys = level.filter(({ id }) => !written.has(id)).map(({ id }) => nodeKey(id));
    for (const { id } of level) written.add(id);
    draft.resend((await draft.get(keys)).filter(isLive));
  }
}

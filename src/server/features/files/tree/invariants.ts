// Checked under the container's lock, on the state after the whole commit, whichever API made it.
import { quote, TidemarkError } from "../../../../core/errors.ts";
import { ROOT_ID } from "../../../../core/files/node.ts";
import { MAX_DEPTH, tooDeep } from "../../../../core/files/paths.ts";
import { readHoldings } from "../../../store/files/holdings.ts";
import { nodesIn } from "../../../store/files/nodes.ts";
import { checkFileSize, notUploaded } from "../blocks/holdings.ts";
import type { DraftTree, Placed } from "./draft-tree.ts";
import { dataOf, isLive } from "./paths.ts";

export async function checkTree(tree: DraftTree, settings: { maxFileBytes: number }): Promise<void> {
  for (const { before, after } of tree.draft.writes.values()) {
    if (isLive(before) && dataOf(before).isFolder !== dataOf(after).isFolder) {
      throw new TidemarkError("BAD_INPUT", `Node ${quote(after.id)} cannot change between file and folder.`);
    }
  }
  const [occupied] = await tree.occupiedFolders();
  if (occupied !== undefined) throw new TidemarkError("CONFLICT", `Folder ${quote(occupied)} is not empty.`);
  await checkAncestry(tree);
  const [collision] = await tree.collisions();
  if (collision) {
    throw new TidemarkError("ALREADY_EXISTS", `The folder already has an entry ${quote(collision.placed.node.name)}.`);
  }
  await checkContent(tree, settings);
}

async function checkAncestry(tree: DraftTree): Promise<void> {
  const ancestors = await tree.ancestors();
  for (const placed of tree.placed) {
    const { id, node } = placed;
    let depth = 1;
    for (let above = node.parent; above !== ROOT_ID; depth++) {
      if (above === id) throw new TidemarkError("CONFLICT", `Folder ${quote(node.name)} cannot be inside itself.`);
      if (depth >= MAX_DEPTH) throw tooDeep(quote(node.name));
      const record = ancestors.get(above);
      if (!isLive(record)) throw new TidemarkError("NOT_FOUND", `The folder of ${quote(node.name)} does not exist.`);
      if (!dataOf(record).isFolder) {
        throw new TidemarkError("CONFLICT", `${quote(dataOf(record).name)} is a file, so nothing can be in it.`);
      }
      above = dataOf(record).parent;
    }
    if (node.isFolder && placed.before && placed.before.parent !== node.parent) await checkHeight(tree, placed, depth);
  }
}

/** What the draft itself places under the folder is checked on its own. */
async function checkHeight(tree: DraftTree, { id, node }: Placed, depth: number): Promise<void> {
  const tx = await tree.draft.tx();
  for (let folders = [id], level = depth; folders.length > 0; level++) {
    const rows = (await nodesIn(tx, tree.draft.container.id, folders)).filter((row) => !tree.displaces(row.id));
    if (rows.length > 0 && level >= MAX_DEPTH) throw tooDeep(`Something in ${quote(node.name)}`);
    folders = rows.filter(({ contentHash }) => contentHash === null).map((row) => row.id);
  }
}

/** Knowing a hash is not enough: the bytes must have been uploaded to this very container. */
async function checkContent({ draft, written }: DraftTree, settings: { maxFileBytes: number }): Promise<void> {
  const files = written.flatMap(({ node, before }) => {
    if (node.isFolder || node.size === 0) return [];
    return before?.isFolder === false && before.contentHash === node.contentHash && before.size === node.size
      ? []
      : node;
  });
  if (files.length === 0) return;
  const hashes = files.map(({ contentHash }) => contentHash);
  const held = await readHoldings(await draft.tx(), draft.container.id, hashes);
  for (const { name, contentHash, size } of files) {
    checkFileSize(size, settings);
    if (held.get(contentHash)?.size !== size) throw notUploaded(`The content of ${quote(name)}, with that size,`);
  }
}

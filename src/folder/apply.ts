import { conflictName, joinPath, nameOf, parentOf, windowsFault } from "../core/files/paths.ts";
import { foldCase } from "./disk/disk.ts";
import { download } from "./download.ts";
import { FEWEST_FILES, massDeletion } from "./plan/mass-deletion.ts";
import { type Action, type ActionOf, only, reconcile, whyKept } from "./plan/reconcile.ts";
import { agreed } from "./plan/trees.ts";
import { pushDeletions, pushUploads } from "./push.ts";
import type { Round } from "./round.ts";

/** What to do when very many files are about to be deleted: leave them be, go ahead, or bring them back. */
export type MassDeletion = "hold" | "allow" | "undo";

const PLAIN: readonly Action["kind"][] = ["agree", "forget", "keep", "upload", "download"];

/** Compares the trees and acts. Deletions come last, since what they remove may be the source of a download. */
export async function applyDifferences(round: Round, onMassDeletion: MassDeletion): Promise<void> {
  const { survey, state } = round;
  let actions = reconcile(survey);
  round.needsWhole = !survey.scope.isWhole && needsWhole(actions);
  if (round.needsWhole) return;
  warnOfKept(round, only(actions, "keep"));
  if (onMassDeletion !== "allow") actions = guardDeletions(round, actions, onMassDeletion);
  for (const { path } of only(actions, "forget")) state.base.remove(path);
  for (const { path, local, remote } of only(actions, "agree")) state.setBase(path, agreed(remote, local));
  const conflicts = only(actions, "stepAside").map(({ path }) => path);
  round.isPlain = !round.acted && actions.every(({ kind }) => PLAIN.includes(kind));
  await stepAside(round, conflicts);
  await download(round, only(actions, "download"));

  const uploads = only(actions, "upload");
  const deletions = only(actions, "deleteRemote");
  if (round.container.role === "VIEWER") {
    for (const { path } of [...uploads, ...deletions]) survey.fail(path, "This key may only read the container.");
  }
  warnOfNames(round, uploads);
  await pushUploads(round, uploads);
  await pushDeletions(round, deletions);
  await deleteLocal(round, only(actions, "deleteLocal"));
}

/** A conflict copy needs a free name, and a mass deletion is measured against all files. */
function needsWhole(actions: readonly Action[]): boolean {
  const deletions = only(actions, "deleteLocal").length + only(actions, "deleteRemote").length;
  return deletions >= FEWEST_FILES || only(actions, "stepAside").length > 0;
}

function warnOfKept({ survey }: Round, kept: readonly ActionOf<"keep">[]): void {
  const paths = new Set(kept.map(({ path }) => path));
  for (const action of kept) {
    if (!paths.has(parentOf(action.path))) survey.warnings.push({ path: action.path, message: whyKept(action) });
  }
}

function guardDeletions(round: Round, actions: Action[], choice: "hold" | "undo"): Action[] {
  const withheld = new Set<Action>();
  for (const kind of ["deleteRemote", "deleteLocal"] as const) {
    const mass = massDeletion(round.survey, actions, kind);
    if (!mass) continue;
    for (const action of mass.actions) withheld.add(action);
    if (choice === "undo") {
      // Without a base they are new on the side that has them.
      for (const { path } of mass.actions) round.state.base.remove(path);
      round.acted = true;
      continue;
    }
    const [gone, kept] = kind === "deleteRemote" ? ["this folder", "the server"] : ["the server", "this folder"];
    const message =
      `${mass.files} files are gone from ${gone}, and were not deleted from ${kept}. ` +
      "Run with --allow-mass-delete to delete them, or with --undo-mass-delete to bring them back.";
    round.survey.problems.push({ path: "", message });
  }
  return actions.filter((action) => !withheld.has(action));
}

async function stepAside(round: Round, paths: readonly string[]): Promise<void> {
  const { survey, state } = round;
  // Saved first: with its base, the renamed file would pass for a move, and take the server's file along.
  for (const path of paths) state.base.remove(path);
  state.save();
  for (const path of paths) {
    const isTaken = (each: string) => survey.local.has(each) || survey.remote.has(each) || state.base.has(each);
    let copy = path;
    for (let attempt = 1; isTaken(copy); attempt++) {
      copy = joinPath(parentOf(path), conflictName(nameOf(path), Date.now(), attempt));
    }
    try {
      survey.disk.move(path, copy);
      round.report.conflicts.push(copy);
      round.acted = true;
    } catch (error) {
      survey.absorb(path, error);
    }
  }
}

async function deleteLocal(round: Round, deletions: readonly ActionOf<"deleteLocal">[]): Promise<void> {
  const { survey, state } = round;
  const inTheWay: string[] = [];
  for (const { path, local } of deletions) {
    try {
      if (survey.disk.remove(path)) {
        state.base.remove(path);
        if (!local.isFolder) round.report.deleted++;
        round.acted = true;
      } else if (survey.remote.has(path)) inTheWay.push(path);
    } catch (error) {
      survey.absorb(path, error);
    }
  }
  await survey.disk.flush();
  await stepAside(round, inTheWay);
}

/** Such names are synced all the same; a machine that cannot hold one reports it there. */
function warnOfNames({ survey, state, report }: Round, uploads: readonly ActionOf<"upload">[]): void {
  const added = uploads.filter(({ remote }) => !remote).map(({ path }) => path);
  const spellings = new Map<string, number>();
  for (const folder of new Set(added.map(parentOf))) {
    const unseen = [...state.base.namesIn(folder)].filter((name) => !survey.scope.includes(joinPath(folder, name)));
    for (const name of new Set([...survey.local.namesIn(folder), ...survey.remote.namesIn(folder), ...unseen])) {
      const key = joinPath(folder, foldCase(name));
      spellings.set(key, (spellings.get(key) ?? 0) + 1);
    }
  }
  for (const path of added) {
    const hasTwin = spellings.get(joinPath(parentOf(path), foldCase(nameOf(path)))) !== 1;
    const twinFault = "Windows and macOS cannot hold it beside a name that differs only in case";
    const fault = windowsFault(nameOf(path)) ?? (hasTwin ? twinFault : undefined);
    if (fault) report.warnings.push({ path, message: `Synced, but ${fault}.` });
  }
}

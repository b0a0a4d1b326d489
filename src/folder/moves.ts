// Carries out planned moves. Both functions give false if one failed; sync then goes on without moves.
import { nameOf } from "../core/files/paths.ts";
import { type Change, NODES_COLLECTION } from "../core/model.ts";
import type { ServerStep } from "./plan/local-moves.ts";
import type { DiskStep } from "./plan/remote-moves.ts";
import { agreed } from "./plan/trees.ts";
import { BATCH_CHANGES, isRefusal } from "./push.ts";
import { changeOf, commit } from "./remote/container.ts";
import type { Round } from "./round.ts";

export async function moveOnServer(round: Round, steps: readonly ServerStep[]): Promise<boolean> {
  const { state } = round;
  for (let at = 0; at < steps.length; at += BATCH_CHANGES) {
    const batch = steps.slice(at, at + BATCH_CHANGES);
    const changes = batch.filter(({ onServer }) => onServer).map(changeFor);
    try {
      if (changes.length > 0) await commit(round.connection, round.container.id, changes);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return false;
    }
    for (const step of batch) {
      if (step.kind === "folder")
        state.setBase(step.to, { ...step.entry, awaits: step.onServer ? state.awaited(1) : undefined });
      else state.base.move(step.from, step.to);
      if (step.kind === "move" && step.onServer) round.report.moved++;
    }
    state.save();
  }
  return true;
}

function changeFor(step: ServerStep): Change {
  const place = { parent: step.parent, name: nameOf(step.to) };
  if (step.kind === "move") return changeOf("UPDATE", step.node, place);
  return { op: "CREATE", collection: NODES_COLLECTION, id: step.entry.id, set: { ...place, isFolder: true } };
}

export async function moveOnDisk({ survey, state, report }: Round, steps: readonly DiskStep[]): Promise<boolean> {
  let done = 0;
  for (const step of steps) {
    try {
      if (step.kind === "folder") state.setBase(step.to, agreed(step.id, survey.disk.makeFolder(step.to)));
      else {
        survey.disk.move(step.from, step.to);
        state.base.move(step.from, step.to);
        report.moved++;
      }
      done++;
    } catch (error) {
      survey.absorb(step.to, error);
      break;
    }
  }
  await survey.disk.flush();
  state.save();
  return done === steps.length;
}

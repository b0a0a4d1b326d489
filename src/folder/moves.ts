// Carries out planned moves. Both functions give false if one failed; sync then goes on without moves.
import { nameOf } from "../core/files/paths.ts";
import { type Change, NODES_COLLECTION } from "../core/model.ts";
import { sendInBatches } from "../protocol/batches.ts";
import type { ServerStep } from "./plan/local-moves.ts";
import type { DiskStep } from "./plan/remote-moves.ts";
import { agreed } from "./plan/trees.ts";
import { isRefusal } from "./push.ts";
import { changeOf, commit } from "./remote/container.ts";
import type { Round } from "./round.ts";

export async function moveOnServer(round: Round, steps: readonly ServerStep[]): Promise<boolean> {
  try {
    await sendInBatches(steps, {
      limit: round.connection.commitLimit,
      sizeOf: (step) => JSON.stringify(changeFor(step)).length,
      send: (batch) => commitSteps(round, batch),
      refuse: (_, error) => Promise.reject(error),
    });
    return true;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return false;
  }
}

async function commitSteps(round: Round, steps: readonly ServerStep[]): Promise<void> {
  const { state, report } = round;
  const changes = steps.filter(({ onServer }) => onServer).map(changeFor);
  if (changes.length > 0) await commit(round.connection, round.container.id, changes);
  for (const step of steps) {
    if (step.kind === "folder") {
      state.setBase(step.to, { ...step.entry, awaits: step.onServer ? state.awaited(1) : undefined });
    } else {
      state.base.move(step.from, step.to);
      if (step.onServer) report.moved++;
    }
  }
  state.save();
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
      if (step.kind === "folder") state.setBase(step.to, agreed(step, survey.disk.makeFolder(step.to)));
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

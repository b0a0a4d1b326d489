import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { DATABASES } from "../support/postgres.ts";
import { RunningProcess } from "../support/process.ts";
import { checkHistory } from "./history.mjs";
import { checkHeard } from "./webhook-receiver.mjs";

const RUN = fileURLToPath(new URL("./run.mjs", import.meta.url));

test.each(DATABASES)(
  "a short run of every fault on %s loses, doubles and reorders nothing",
  { timeout: 400_000 },
  async (database) => {
    const run = new RunningProcess(process.execPath, [
      RUN,
      "--quick",
      "--database",
      database,
      "--seed",
      process.env.SEED ?? "1",
    ]);
    // SIGTERM lets it stop the servers that it started.
    onTestFinished(async () => void (await run.stop()));
    const { code, stdout, stderr } = await run.finished;
    expect({ code, output: stdout + stderr }).toEqual({ code: 0, output: expect.stringContaining("\n  0 violations") });
  },
);

function soundRun() {
  const records = { "marks/a-1": 1, "marks/a-2": 1, "counters/a": 2 };
  const of = { device: "a", container: "c" };
  const acks = [1, 2].map((n) => ({ type: "ack", ...of, sequence: n, revision: n }));
  const pages = [1, 2].map((n) => ({ type: "page", ...of, revision: n, marks: n }));
  return {
    history: [...acks, ...pages],
    stored: { c: records },
    replicas: { a: { container: "c", records: { ...records } } },
  };
}

test.each([
  ["lost", (run) => delete run.stored.c["marks/a-2"]],
  ["applied twice", (run) => run.stored.c["marks/a-1"]++],
  ["miscounted", (run) => run.stored.c["counters/a"]--],
  ["revision reused", (run) => run.history[1].revision--],
  ["went back", (run) => run.history.push(run.history[2])],
  ["incomplete", (run) => run.history[3].marks--],
  ["diverged", (run) => delete run.replicas.a.records["marks/a-1"]],
])("the checker reports a history that has %s", (violation, spoil) => {
  const run = soundRun();
  expect(checkHistory(run)).toEqual([]);
  spoil(run);
  expect(checkHistory(run)).toContainEqual(expect.stringMatching(new RegExp(`^${violation}:`)));
});

test("the checker lets a webhook's message come twice, and reports one that is skipped or missed", () => {
  expect(checkHeard({ c: [1, 2, 1, 2, 3] }, { c: 3 })).toEqual([]);
  expect(checkHeard({ c: [1, 3, 2] }, { c: 3 })).toEqual([expect.stringContaining("skipped")]);
  expect(checkHeard({ c: [1, 2] }, { c: 3 })).toEqual([expect.stringContaining("missed")]);
});

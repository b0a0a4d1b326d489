import { expect, test } from "vitest";
import { z } from "zod";
import { refusal } from "../access/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { deployedApp, VERSION_1, VERSION_2, withNotes } from "./fixtures.ts";

describeOnEachDatabase("what a newcomer is told", (server) => {
  test("a date, a bigint or bytes in the wrong form is refused with the right one", async () => {
    const fields = { due: z.date(), count: z.bigint(), days: z.array(z.date()), raw: z.instanceof(Uint8Array) };
    const app = await deployedApp(server, withNotes({ schema: z.object(fields).partial() }));
    const c = await app.open("team-a");
    const told = async (data: object) => (await refusal(app.create(c, "a", data))).message;
    expect(await told({ due: "2026-01-02" })).toContain('field "due" must be a date, which in JSON is { "$date"');
    expect(await told({ days: [{ at: 1 }] })).toContain('field "days.0" must be a date');
    expect(await told({ count: 1 })).toContain('field "count" must be a bigint');
    expect(await told({ raw: "AA==" })).toContain('field "raw" must be bytes');
  });

  test("a field that is renamed with its merge rule is not shown as merging differently", async () => {
    const app = await deployedApp(server, VERSION_1);
    const { differences } = await app.deploy(VERSION_2, { dryRun: true });
    const texts = differences.map(({ text }) => text).join("\n");
    expect(texts).toContain('Rename "labels" to "tags"');
    expect(texts).not.toContain("Merge");
  });

  test("a user who opens a team's alias before it exists is told who creates it", async () => {
    const app = await deployedApp(server, withNotes({}, { creators: "APP" }));
    const { message } = await refusal((await app.user("ann")).open("team-a"));
    expect(message).toContain("are created by only the app's secret");
  });
});

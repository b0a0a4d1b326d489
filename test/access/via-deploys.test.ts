import { expect, test, vi } from "vitest";
import { z } from "zod";
import { deployedApp, holdCatchUp } from "../deploys/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { idsOf, refusal } from "./fixtures.ts";

function tracker(rowRules: object[]) {
  const belongsTo = (collection: string, field: string) => ({ kind: "BELONGS_TO", collection, field });
  const collections = {
    projects: { schema: z.object({ members: z.array(z.string()) }) },
    issues: { schema: z.object({ projectId: z.string() }), relations: { project: belongsTo("projects", "projectId") } },
    notes: {
      schema: z.looseObject({ issueId: z.string() }),
      relations: { issue: belongsTo("issues", "issueId") },
      attachments: true,
      rowRules,
    },
  };
  return {
    version: 1,
    templates: { team: { aliases: ["team-*"], grants: [{ to: "USERS", role: "EDITOR" }], collections } },
  };
}

const OF_MEMBERS = [{ allow: "OWNER", via: "issue.project", field: "members" }];

describeOnEachDatabase("a template's rule that follows relations", (server) => {
  async function setUp(rowRules: object[]) {
    const app = await deployedApp(server, tracker(rowRules));
    const c = await app.open("team-a");
    const [ann, bob] = await Promise.all([app.user("ann"), app.user("bob")]);
    await ann.commit(
      c,
      { op: "CREATE", collection: "projects", id: "p", set: { members: ["ann"] } },
      { op: "CREATE", collection: "issues", id: "i", set: { projectId: "p" } },
      { op: "CREATE", id: "n", set: { issueId: "i" } },
    );
    const file = `${server.url}/files/${c}/f`;
    const as = ({ token }) => ({ authorization: `Bearer ${token}` });
    await fetch(`${file}?collection=notes&record=n`, { method: "PUT", body: "text", headers: as(ann) });
    const setMembers = (...members: string[]) =>
      app.commit(c, { op: "UPDATE", collection: "projects", id: "p", set: { members } });
    const synced = async (user) => idsOf((await user.page(c)).items);
    return { app, c, ann, bob, setMembers, synced };
  }

  test("holds from a container's first commit, for attachments too", async () => {
    const { ann, bob, synced } = await setUp(OF_MEMBERS);
    expect({ ann: await synced(ann), bob: await synced(bob) }).toEqual({ ann: ["f", "i", "n", "p"], bob: ["i", "p"] });
  });

  test("gives no wrong answer while a deploy puts it back, and the right one after", async () => {
    const { app, c, ann, bob, setMembers, synced } = await setUp(OF_MEMBERS);
    const { cursor } = await ann.page(c);
    await app.deploy(tracker([{ allow: "USERS" }]));
    await app.caughtUp();
    await setMembers("bob");
    const release = holdCatchUp(server);
    await app.deploy(tracker(OF_MEMBERS));
    expect(await refusal(ann.get(c, "n"))).toMatchObject({ code: "UNAVAILABLE", reason: "CATCHING_UP" });
    await bob.create(c, "meanwhile", { issueId: "i" });
    await release();
    await app.caughtUp();
    expect({ ann: await synced(ann), bob: await synced(bob) }).toEqual({
      ann: ["i", "p"],
      bob: ["f", "i", "meanwhile", "n", "p"],
    });
    expect((await refusal(ann.page(c, cursor))).reason).toBe("ACCESS_CHANGED");
    await setMembers("ann");
    expect(await synced(bob)).toEqual(["i", "p"]);
  });

  test("is brought up to date by a read, without waiting for the sweep", async () => {
    const { app, c, ann } = await setUp([]);
    const sweep = vi.spyOn(server.services.sync.catchUp, "sweep").mockResolvedValue();
    try {
      await app.deploy(tracker(OF_MEMBERS));
      await vi.waitFor(async () => expect(await ann.get(c, "n")).toEqual({ issueId: "i" }), 20_000);
    } finally {
      sweep.mockRestore();
    }
  });

  test("leaves no way to write a creator", async () => {
    const { c, ann } = await setUp([]);
    expect((await refusal(ann.update(c, "n", { _createdBy: "bob" }))).message).toContain("only the server sets");
  });
});

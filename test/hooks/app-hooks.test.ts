import { beforeEach, expect, test } from "vitest";
import { newApp, refusal } from "../access/fixtures.ts";
import { newShop, SHOP, script, userOf } from "../logic/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";

const NAMES = ["beforeWrite", "resolveConflict", "afterCommit"];
const ofApp: Record<string, any> = {};
const ofServer: Record<string, any> = {};
const following = (current) => Object.fromEntries(NAMES.map((name) => [name, (event) => current[name]?.(event)]));
beforeEach(() => {
  for (const name of NAMES) ofApp[name] = ofServer[name] = undefined;
});

describeOnEachDatabase(
  "an app's hooks",
  (server) => {
    test("run for that app alone, before the server's own", async () => {
      const { c, ann } = await newShop(server);
      ofApp.beforeWrite = ({ data }) => ({ ...data, by: ["app"] });
      ofServer.beforeWrite = ({ data }) => ({ ...data, by: [...(data.by ?? []), "server"] });
      expect((await ann.create(c, "n")).data).toEqual({ by: ["app", "server"] });
      const other = await newApp(server);
      expect((await other.create(await other.newContainer(), "n")).data).toEqual({ by: ["server"] });
    });

    test("get the caller's role, claims and version, which a hooks file does not store unasked", async () => {
      const { c } = await newShop(server);
      const ann = await userOf(server, "ann", { claims: { plan: "pro" } }, { "x-app-version": "1" });
      const heard = [];
      ofApp.beforeWrite = ({ caller, container }) => ({ caller, template: container.template });
      ofApp.afterCommit = async ({ container, caller, read }) => {
        if (container.id === c) heard.push([caller.role, await read("notes").count()]);
      };
      ofServer.beforeWrite = (event) => ({
        ...event.data,
        copy: structuredClone(event).caller,
        role: event.caller.role,
      });
      const { data } = await ann.create(c, "n");
      expect(data).toMatchObject({
        caller: { subject: "ann", role: "EDITOR", claims: { plan: "pro" }, appVersion: 1 },
        template: "shop",
        role: "EDITOR",
      });
      expect(data.copy).toEqual({ appId: "default", subject: "ann", groups: [] });
      await expect.poll(() => heard).toEqual([["EDITOR", 1]]);
    });

    test.each([
      ["at once", () => {}],
      ["after a wait", () => new Promise((resolve) => setImmediate(resolve))],
    ])("that read the container and answer %s number records in order", async (_, wait) => {
      const { c, ann, bob } = await newShop(server);
      ofApp.beforeWrite = async ({ data, read }) => {
        // With the app's rights: each user's records are hidden from the other.
        const [last] = await read("secrets").find({ sort: { code: "desc" }, limit: 1 });
        await wait();
        data.code = (last?.code ?? 0) + 1;
      };
      const create = { op: "CREATE", collection: "secrets" };
      const commits = await Promise.all([ann, bob, ann, bob, ann, bob].map((user) => user.commit(c, create, create)));
      const codes = commits.flat().map(({ record }) => record.data.code);
      expect(codes.sort((a, b) => a - b)).toEqual(codes.map((_, at) => at + 1));
    });

    test("see a mutator's writes, which is not run again while they wait", async () => {
      const { c, ann } = await newShop(server);
      let runs = 0;
      script.run = (tx, title) => tx.collection("notes").create({ id: title, title, run: ++runs });
      ofApp.beforeWrite = async ({ data }) => {
        await new Promise((resolve) => setImmediate(resolve));
        if (data.title === "rude") throw new Error("Be kind.");
        data.checked = true;
      };
      await ann.mutate(c, "run", "nice");
      expect(await ann.get(c, "nice")).toEqual({ title: "nice", run: 1, checked: true });
      expect((await refusal(ann.mutate(c, "run", "rude"))).message).toContain("Be kind.");
    });
  },
  { apps: [{ ...SHOP, hooks: following(ofApp) }], hooks: following(ofServer), logLevel: "silent" },
);

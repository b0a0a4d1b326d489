import { expect, test } from "vitest";
import { newApp } from "../access/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";

describeOnEachDatabase("the field names of a hidden record", (server) => {
  /** Everyone may delete a note, and only its owner may read it. */
  async function alicesNote() {
    const app = await newApp(server);
    const c = await app.open("shared");
    await app.call(`mutation { updateSyncSettings(container: "${c}", input: { historyTtlSeconds: 3600 }) { id } }`);
    await app.setRole(c, "USERS", null, "EDITOR");
    await app.setRules(c, [{ allow: "OWNER" }, { allow: "USERS", actions: ["DELETE"] }]);
    const [alice, bob] = [await app.user("alice"), await app.user("bob")];
    await alice.create(c, "n", { diagnosis: "flu", title: "guess" });
    const log = `{ auditLog(container: "${c}", collection: "notes", id: "n") { items { changedFields } } }`;
    const fieldsFor = async (api) => (await api.call(log)).items.map(({ changedFields }) => changedFields.sort());
    return { app, c, bob, fieldsFor };
  }
  const takeOver = [
    { op: "DELETE", id: "n" },
    { op: "CREATE", id: "n", set: { title: "guess" } },
  ];

  test("are not in the audit log of a user who deletes it and makes it anew, nor is a right guess", async () => {
    const { app, c, bob, fieldsFor } = await alicesNote();
    await bob.commit(c, ...takeOver);
    await bob.update(c, "n", { done: true });
    expect(await fieldsFor(bob)).toEqual([["done"], ["owner", "title"]]);
    expect((await fieldsFor(app))[1]).toEqual(["diagnosis", "owner"]);
  });

  test("are not in the audit log of a user who is given the record without them", async () => {
    const { app, c, bob, fieldsFor } = await alicesNote();
    await app.commit(c, { op: "UPDATE", id: "n", set: { owner: "bob" }, unset: ["diagnosis"] });
    expect(await fieldsFor(bob)).toEqual([["owner", "title"]]);
  });

  test("cannot be found by which stale writes conflict", async () => {
    const { c, bob } = await alicesNote();
    await bob.commit(c, ...takeOver);
    const [{ conflicts }] = await bob.commit(c, {
      op: "UPDATE",
      id: "n",
      _version: 1,
      set: { diagnosis: 1, other: 1 },
    });
    expect(conflicts).toEqual([]);
  });
});

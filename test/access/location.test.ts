import { expect, onTestFinished, test } from "vitest";
import { defineApp } from "../../src/client/app/index.ts";
import { connect } from "../../src/client/index.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { actor, admin, newApp, refusal } from "./fixtures.ts";

const PLACE = "location locationPoint { latitude longitude time }";
const POINT = { latitude: -33.8568, longitude: 151.2153, time: 1_700_000_000_000 };
const app = defineApp({
  version: 1,
  templates: { trip: { aliases: ["~trip"], syncSettings: { noticesWhileOff: true }, collections: {} } },
});

const create = (as, input: object) =>
  as.call(`mutation ($input: CreateContainerInput!) { createContainer(input: $input) { ${PLACE} } }`, { input });
const update = (as, c: string, input: object) =>
  as.call(
    `mutation ($c: ID!, $input: UpdateContainerInput!) { updateContainer(container: $c, input: $input) { ${PLACE} } }`,
    { c, input },
  );
const read = (as, c: string) =>
  as.call(`query ($c: ID!) { container(container: $c) { ${PLACE} syncSettings { badging noticesWhileOff } } }`, { c });

describeOnEachDatabase(
  "a container's location",
  (server) => {
    const newUser = async () => {
      const { token } = await admin(server).mint({ subject: crypto.randomUUID() });
      return { ...actor(server, token), token };
    };

    test.each(["~plain", "~trip"])(
      "of %s has a point beside its text, which other changes leave alone",
      async (alias) => {
        const ada = await newUser();
        const place = { location: "Sydney", locationPoint: POINT };
        expect(await create(ada, { alias, ...place })).toEqual(place);
        await ada.setRole(alias, "SUBJECT", "bob", "VIEWER");
        await update(ada, alias, { location: "Harbour" });
        expect(await read(ada, alias)).toMatchObject({ location: "Harbour", locationPoint: POINT });

        const before = Date.now();
        const { locationPoint } = await update(ada, alias, { locationPoint: { latitude: 90, longitude: -180 } });
        expect(locationPoint).toMatchObject({ latitude: 90, longitude: -180 });
        expect(locationPoint.time).toBeGreaterThanOrEqual(before);
        await update(ada, alias, { locationPoint: null });
        expect(await read(ada, alias)).toMatchObject({ location: "Harbour", locationPoint: null });
      },
    );

    test.each([
      [{ latitude: 90.1 }, "A latitude"],
      [{ longitude: -181 }, "A longitude"],
      [{ time: 1.5 }, "Timestamp"],
    ])("is refused with %j", async (wrong, cause) => {
      const owner = await newApp(server);
      const input = { locationPoint: { ...POINT, ...wrong } };
      expect((await refusal(create(owner, input))).message).toContain(cause);
      expect((await refusal(update(owner, await owner.open("site"), input))).message).toContain(cause);
    });

    test("is given to the client's open and create, with sync settings", async () => {
      const ada = await newUser();
      const client = connect({ url: server.url, token: ada.token, app });
      onTestFinished(client.close);
      const options = { location: "Sydney", locationPoint: POINT, syncSettings: { badging: false } };
      const containers = [await client.open("~plain", options), await client.create({ template: "trip", ...options })];
      for (const container of containers) await container.sync();
      const found = await Promise.all(containers.map(({ id }) => read(ada, id)));
      expect(found).toMatchObject([options, { ...options, syncSettings: { badging: false, noticesWhileOff: true } }]);
    });
  },
  { apps: [app] },
);

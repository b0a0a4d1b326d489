import { expect, test } from "vitest";
import { z } from "zod";
import { describeOnEachDatabase } from "../support/server.ts";
import { appClient } from "./fixtures.ts";

const APP = {
  version: 1,
  templates: {
    workspace: {
      aliases: ["~notes"],
      collections: {
        issues: {
          schema: z.object({ title: z.string(), number: z.int(), due: z.date().optional() }),
          mutatorsOnly: true,
        },
      },
      mutators: {
        createIssue: {
          args: z.object({ title: z.string().min(1), due: z.date().optional() }),
          returns: z.object({ number: z.int(), due: z.date().optional() }),
          async run(tx, args) {
            const number = (await tx.collection("issues").count()) + 1;
            await tx.collection("issues").create({ ...args, number });
            return { number, due: args.due };
          },
        },
        drop: {
          args: z.object({ issueId: z.string() }),
          run: (tx, { issueId }) => tx.collection("issues").delete(issueId),
        },
        refuse(_tx, args) {
          throw new Error(`No ${args.what}.`);
        },
      },
    },
  },
  functions: {
    double: {
      args: z.object({ amounts: z.array(z.bigint()) }),
      returns: z.bigint(),
      run: (_, { amounts }) => amounts[0] * 2n,
    },
    whoAmI: { run: ({ caller }) => caller.subject },
    tidy: { callers: "APP", run: () => {} },
  },
};

describeOnEachDatabase(
  "an app's typed calls",
  (server) => {
    async function user(subject: string) {
      const { createToken } = await server.request(
        `mutation { createToken(input: { subject: "${subject}" }) { token } }`,
      );
      const client = appClient(server.url, "default", createToken.token);
      await client.run('mutation { openContainer(alias: "~notes") { id } }');
      return client;
    }

    test("a mutator takes and gives typed values, and tells what it changed", async () => {
      const ana = await user("ana");
      const due = "2031-02-03T04:05:06.000Z";
      const made = await ana.run(`mutation { createIssue(container: "~notes", input: { title: "a", due: "${due}" }) {
        value { number due } revision changed { issues { id title due _createdBy } }
      } }`);
      expect(made).toEqual({
        value: { number: 1, due },
        revision: 1,
        changed: { issues: [{ id: expect.any(String), title: "a", due, _createdBy: "ana" }] },
      });
      const [{ id }] = made.changed.issues;
      const drop = `mutation { drop(container: "~notes", input: { issueId: "${id}" }) { changed { deleted { issues } } } }`;
      expect(await ana.run(drop)).toEqual({ changed: { deleted: { issues: [id] } } });
    });

    test("a throw, bad arguments and a direct write to a collection of mutators are refused", async () => {
      const ben = await user("ben");
      expect(
        await ben.fail('mutation { refuse(container: "~notes", input: { what: "way" }) { value } }'),
      ).toMatchObject({
        message: "No way.",
        extensions: { code: "REFUSED" },
      });
      const empty = await ben.fail('mutation { createIssue(container: "~notes", input: { title: "" }) { revision } }');
      expect(empty).toMatchObject({ message: expect.stringContaining("title"), extensions: { code: "BAD_INPUT" } });
      const direct = 'mutation { createIssueRecord(container: "~notes", input: { title: "a", number: 7 }) { id } }';
      expect((await ben.fail(direct)).extensions.reason).toBe("MUTATORS_ONLY");
    });

    test("a function runs as its caller, if the caller may call it", async () => {
      const cy = await user("cy");
      expect(await cy.run("mutation { double(input: { amounts: [9007199254740993] }) }")).toBe("18014398509481986");
      expect(await cy.run("mutation { whoAmI }")).toBe("cy");
      expect((await cy.fail("mutation { tidy }")).extensions.code).toBe("FORBIDDEN");
    });
  },
  { apps: [APP] },
);

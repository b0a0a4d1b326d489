// Compiled by types.test.ts, never run.
import { expectTypeOf } from "vitest";
import { z } from "zod";
import type { Collection } from "../../../src/client/index.ts";
import {
  type AppDefinition,
  type Calls,
  type CollectionName,
  type CollectionsOf,
  type Data,
  defineApp,
  defineServer,
  type FunctionsOf,
  type ListField,
  type MutatorsOf,
  type NumberField,
  type TemplateOfAlias,
  type Transaction,
} from "../../../src/core/definition/index.ts";
import type { Where } from "../../../src/core/definition/types/records.ts";
import { tracker } from "../tracker.ts";

type App = typeof tracker;
type Workspace = CollectionsOf<App, "workspace">;
type Issue = Data<Workspace, "issues">;

export const anyApp: AppDefinition = tracker;

expectTypeOf<TemplateOfAlias<App, "~notes">>().toEqualTypeOf<"workspace">();
expectTypeOf<TemplateOfAlias<App, "team-a">>().toEqualTypeOf<"workspace">();
expectTypeOf<TemplateOfAlias<App, `team-${number}`>>().toEqualTypeOf<"workspace">();
expectTypeOf<TemplateOfAlias<App, "team-old-1">>().toEqualTypeOf<"archive">();
expectTypeOf<TemplateOfAlias<App, "team-zero">>().toEqualTypeOf<"archive">();
expectTypeOf<TemplateOfAlias<App, "~other">>().toEqualTypeOf<"settings">();
expectTypeOf<TemplateOfAlias<App, "other">>().toBeNever();
expectTypeOf<TemplateOfAlias<App, string>>().toBeNever();
expectTypeOf<CollectionName<Workspace>>().toEqualTypeOf<"projects" | "issues" | "comments" | "scraps">();
expectTypeOf<NumberField<Issue>>().toEqualTypeOf<"number" | "views">();
expectTypeOf<ListField<Issue>>().toEqualTypeOf<"tags">();

export async function records(tx: Transaction<Workspace>) {
  const issues = tx.collection("issues");
  expectTypeOf((await issues.create({ title: "a" })).tags).toEqualTypeOf<string[]>();
  expectTypeOf((await tx.collection("projects").create({ name: "a" })).members).toEqualTypeOf<string[]>();
  await tx.collection("scraps").increment("a", { anything: 1 });
  await tx.collection("scraps").find({ where: { anything: 1 }, sort: { other: "asc" } });
  await issues.find({
    where: { tags: { contains: "a" }, "place.city": "Oslo", or: [{ due: { lt: new Date() } }, { id: "a" }] },
    sort: [{ "place.city": "asc" }, { _createdAt: "desc" }],
  });
  await issues.increment("a", { number: 1, views: 1n });
  await issues.editList("a", "tags", { insert: ["b"] });

  const [found] = await issues.find({
    where: { title: "a" },
    include: { project: true, comments: { where: { text: "a" }, include: { issue: true } } },
  });
  expectTypeOf(found!.project?.name).toEqualTypeOf<string | undefined>();
  expectTypeOf(found!.comments[0]!.issue!.title).toEqualTypeOf<string>();

  // @ts-expect-error no such collection
  tx.collection("isues");
  // @ts-expect-error the title is required
  await issues.create({});
  // @ts-expect-error no such field
  await issues.update("a", { titel: "a" });
  // @ts-expect-error no such field
  await issues.find({ where: { titel: "a" } });
  // @ts-expect-error a number is not text
  await issues.find({ where: { number: { gt: "1" } } });
  // @ts-expect-error the list holds text
  await issues.find({ where: { tags: { contains: 1 } } });
  // @ts-expect-error text has no parts
  await issues.find({ where: { "title.x": 1 } });
  // @ts-expect-error no such field
  await issues.find({ sort: { titel: "asc" } });
  // @ts-expect-error no such relation
  await issues.find({ include: { project: true, coments: true } });
  // @ts-expect-error no such field in the related collection
  await issues.find({ include: { comments: { where: { text: "a", title: "a" } } } });
  // @ts-expect-error no such relation in the related collection
  await issues.find({ include: { comments: { include: { issue: true, project: true } } } });
  // @ts-expect-error it was not included
  (await issues.get("a"))?.comments;
  // @ts-expect-error not a number
  await issues.increment("a", { title: 1 });
  // @ts-expect-error the collection has no numbers
  await tx.collection("comments").increment("a", { text: 1 });
  // @ts-expect-error not a list
  await issues.editList("a", "title", { remove: 0 });
  // @ts-expect-error the list holds text
  await issues.editList("a", "tags", { insert: [1] });
}

export async function withNoTemplate(tx: Transaction<CollectionsOf<App, never>>) {
  const [found] = await tx.collection("any").find({ where: { a: 1 }, include: { others: { limit: 1 } } });
  expectTypeOf(found!.id).toEqualTypeOf<string>();
}

export function fitsTheClient(issues: Collection<Issue>, where: Where<Issue>) {
  return issues.find({ where });
}

export async function calls(mutate: Calls<MutatorsOf<App, "workspace">>, call: Calls<FunctionsOf<App>>) {
  expectTypeOf(await mutate.createIssue({ id: "a", title: "b" })).toEqualTypeOf<number | undefined>();
  expectTypeOf(await mutate.comment({ issueId: "a" })).toEqualTypeOf<string>();
  expectTypeOf(await mutate.count()).toEqualTypeOf<number>();
  expectTypeOf(await call.report({ team: "a" })).toEqualTypeOf<{ open: number }>();
  expectTypeOf(await call.titles({ team: "a" })).toEqualTypeOf<string[]>();
  expectTypeOf(await call.tidy()).toEqualTypeOf<string>();
  // @ts-expect-error the title is required
  await mutate.createIssue({ id: "a" });
  // @ts-expect-error the arguments are required
  await mutate.comment();
  // @ts-expect-error no such mutator
  await mutate.other();
  // @ts-expect-error a team is text
  await call.report({ team: 1 });
}

defineServer(tracker, {
  mutators: { workspace: { comment: async (tx, args) => (await tx.collection("comments").create(args)).text } },
  functions: {
    async report(context, { team }) {
      return { open: await (await context.asApp.open("workspace", team)).collection("issues").count() };
    },
  },
  hooks: { beforeWrite: ({ caller }) => ({ role: caller.role }) },
});
// @ts-expect-error the result does not fit `returns`
defineServer(tracker, { functions: { report: () => ({ open: "many" }) } });
// @ts-expect-error no such mutator
defineServer(tracker, { mutators: { workspace: { other() {} } } });

const schema = z.object({ title: z.string() });

defineApp({
  version: 1,
  templates: {
    plain: {
      collections: { notes: { schema } },
      mutators: {
        async add(tx, title: string) {
          await tx.collection("notes").create({ title });
          // @ts-expect-error that collection is another template's
          tx.collection("others");
        },
      },
    },
    checked: {
      collections: { others: { schema } },
      mutators: {
        add: {
          args: schema,
          run: (_tx, args) => expectTypeOf(args).toEqualTypeOf<{ title: string }>(),
          server: (_tx, args) => expectTypeOf(args).toEqualTypeOf<{ title: string }>(),
        },
      },
    },
  },
  functions: { only: { run: (context) => context.open("plain", "a") } },
  hooks: { afterCommit: ({ revision }) => revision },
});

// @ts-expect-error no such field
defineApp({ version: 1, templates: { t: { collections: { c: { schema, mergeRules: { titel: "MAX" } } } } } });
// @ts-expect-error text is not a list
defineApp({ version: 1, templates: { t: { collections: { c: { schema, mergeRules: { title: "SET" } } } } } });
// @ts-expect-error no such field
defineApp({ version: 1, templates: { t: { collections: { c: { schema, indexes: [{ fields: ["titel"] }] } } } } });
// @ts-expect-error no such field
defineApp({ version: 1, templates: { t: { collections: { c: { schema, search: ["titel"] } } } } });
// @ts-expect-error no such key
defineApp({ version: 1, templates: { t: { collections: { c: { schema, rowRule: [] } } } } });
// @ts-expect-error no such key
defineApp({ version: 1, templates: { t: { kind: "FILES", alias: ["a"] } } });
// @ts-expect-error no such relation
defineApp({ version: 1, templates: { t: { collections: { c: { rowRules: [{ allow: "OWNER", via: "r" }] } } } } });
const relations = { r: { kind: "HAS_MANY", collection: "d", field: "f" } } as const;
// @ts-expect-error no such collection
defineApp({ version: 1, templates: { t: { collections: { c: { relations } } } } });
// @ts-expect-error the result does not fit `returns`
defineApp({ version: 1, templates: {}, functions: { f: { returns: schema, run: () => 1 } } });
// @ts-expect-error the version is required
defineApp({ templates: {} });

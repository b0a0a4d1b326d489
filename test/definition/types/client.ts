// Compiled by types.test.ts, never run.
import { createElement } from "react";
import { expectTypeOf } from "vitest";
import { z } from "zod";
import { hooksFor, TidemarkProvider } from "../../../src/bindings/react/index.ts";
import { defineApp } from "../../../src/client/app/index.ts";
import { openFiles } from "../../../src/client/files/index.ts";
import { type AnyContainer, type Client, type Container, connect } from "../../../src/client/index.ts";
import { tracker } from "../tracker.ts";

const client = connect({ url: "/", app: tracker });
expectTypeOf(connect({ url: "/" })).toEqualTypeOf<Client>();
expectTypeOf<ReturnType<typeof connect>>().toEqualTypeOf<Client>();

export async function opening(id: string): Promise<AnyContainer[]> {
  expectTypeOf(await client.open(id)).toEqualTypeOf<Container>();
  expectTypeOf(await client.open("other", { scope: { anything: true } })).toEqualTypeOf<Container>();
  const notes = await client.open("~notes", { scope: { issues: { number: { gt: 1 } }, comments: true } });
  const byId = await client.open(id, { template: "workspace" });
  const created = await client.create({ template: "workspace", title: "Team" });
  expectTypeOf(byId).toEqualTypeOf(notes);
  expectTypeOf(created).toEqualTypeOf(notes);
  (await client.open(`team-old-${id}`)).collection("boxes");
  await openFiles(client, "files");
  // @ts-expect-error no such template
  await client.create({ template: "workspaces" });
  // @ts-expect-error no such template
  await client.open(id, { template: "workspaces" });
  // @ts-expect-error no such collection
  await client.open("~notes", { scope: { isues: true } });
  // @ts-expect-error no such field
  await notes.setScope({ issues: { titel: "a" } });
  // @ts-expect-error that collection is another template's
  notes.collection("boxes");
  return [notes, created];
}

export async function records() {
  const team = await client.open("team-a");
  const issues = team.collection("issues", { mode: "network-first" });
  const issue = await issues.create({ title: "a" });
  expectTypeOf(issue.tags).toEqualTypeOf<string[]>();
  await issues.update(issue.id, { ...issue, title: "b" }, { base: issue, if: { number: { lt: 5 } } });
  await issues.update(issue.id, ({ title }) => ({ title: title.trim(), due: undefined }));
  await issues.increment(issue.id, { number: 1, views: 1n }, { ifVersion: 1 });
  await issues.editList(issue.id, "tags", { insert: ["a"] });
  await issues.aggregate({ groupBy: ["place.city"], field: "number" });
  const [found] = await issues.find({ mode: "local-first", sort: { due: "asc" }, include: { project: true } });
  expectTypeOf(found?.project?.members).toEqualTypeOf<string[] | undefined>();
  expectTypeOf((await issues.get("a", { include: { comments: true } }))?.comments[0]?.text).toEqualTypeOf<
    string | undefined
  >();
  expectTypeOf((await issues.related("a", "comments", { where: { text: "a" } }))[0]?.issueId).toEqualTypeOf<
    string | undefined
  >();
  issues.observe({ include: { comments: true } }, ({ items }) => items[0]?.comments[0]?.text.trim());
  issues.observeRecord("a", (item) => item?.title.trim());
  issues.onChange(({ item }) => item?.due?.getTime());
  expectTypeOf(await team.transaction((tx) => tx.collection("comments").count())).toEqualTypeOf<number>();

  // @ts-expect-error no such collection
  team.collection("isues");
  // @ts-expect-error the title is required
  await issues.create({ number: 1 });
  // @ts-expect-error the title is required
  await issues.createMany([{ number: 1 }]);
  // @ts-expect-error no such field
  await issues.update("a", { titel: "a" });
  // @ts-expect-error no such field
  await issues.find({ where: { titel: "a" } });
  // @ts-expect-error a number is compared with a number
  await issues.count({ where: { number: { gt: "1" } } });
  // @ts-expect-error no such field
  await issues.find({ sort: { titel: "asc" } });
  // @ts-expect-error no such field
  await issues.delete("a", { if: { titel: "a" } });
  // @ts-expect-error no such relation
  await issues.find({ include: { project: true, coments: true } });
  // @ts-expect-error no such relation
  await issues.related("a", "coments");
  // @ts-expect-error it was not included
  found?.comments;
  // @ts-expect-error not a number
  await issues.increment("a", { title: 1 });
  // @ts-expect-error not a list
  await issues.editList("a", "title", { insert: ["a"] });
  // @ts-expect-error a list of text
  await issues.editList("a", "tags", { insert: [1] });
  // @ts-expect-error the definition holds the settings
  await issues.configure({});
  // @ts-expect-error no such collection
  await team.transaction((tx) => tx.collection("isues").count());
}

export async function logic() {
  const { mutate } = await client.open("~notes");
  expectTypeOf(await mutate.createIssue({ id: "a", title: "a" })).toEqualTypeOf<number | undefined>();
  expectTypeOf(await mutate.comment({ issueId: "a" })).toEqualTypeOf<string>();
  expectTypeOf(await mutate.count()).toEqualTypeOf<number>();
  expectTypeOf(await client.functions.report({ team: "a" })).toEqualTypeOf<{ open: number }>();
  // @ts-expect-error no such mutator
  await mutate.createIsue({ id: "a", title: "a" });
  // @ts-expect-error the title is missing
  await mutate.createIssue({ id: "a" });
  // @ts-expect-error a team is text
  await client.functions.report({ team: 1 });
}

const preferences = defineApp({
  version: 1,
  templates: {
    flags: {
      aliases: ["~flags"],
      kind: "KEY_VALUE",
      collections: { entries: { schema: z.object({ value: z.boolean() }) } },
    },
  },
});

export async function keyValues() {
  const flags = (await connect({ url: "/", app: preferences }).open("~flags")).keyValues();
  expectTypeOf(await flags.get("a")).toEqualTypeOf<boolean | undefined>();
  expectTypeOf(await (await client.open("~other")).keyValues<string>().get("a")).toEqualTypeOf<string | undefined>();
  // @ts-expect-error the values are booleans
  await flags.set("a", 1);
}

const { useCollection, useCount, useDraft, useMutate, useQuery, useRecord, useRecordIds } = hooksFor(
  tracker,
  "workspace",
);
const { useEntries } = hooksFor(preferences, "flags");

export function Component() {
  const { items } = useQuery("issues", { where: { tags: { contains: "a" } }, include: { comments: true } });
  expectTypeOf(items[0]?.comments[0]?.text).toEqualTypeOf<string | undefined>();
  expectTypeOf(useRecord(useCollection("projects"), "a")?.name).toEqualTypeOf<string | undefined>();
  expectTypeOf(useEntries().get("a")).toEqualTypeOf<boolean | undefined>();
  useMutate().createIssue({ id: "a", title: "a" });
  // @ts-expect-error no such template
  hooksFor(tracker, "workspaces");
  // @ts-expect-error no such collection
  useQuery("isues");
  // @ts-expect-error a field of another collection
  useQuery("issues", { where: { text: "a" } });
  // @ts-expect-error no such field
  useRecordIds("issues", { sort: { titel: "asc" } });
  // @ts-expect-error no such field
  useCount("issues", { where: { titel: "a" } });
  // @ts-expect-error a title is text
  useDraft("issues", "a").set({ title: 1 });
  return createElement(TidemarkProvider, { client, container: "~notes" });
}

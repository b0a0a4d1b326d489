// A definition that uses every part, for the tests of types and of deploys.
import * as v from "valibot";
import { z } from "zod";
import { defineApp } from "../../src/client/app/index.ts";

export const tracker = defineApp({
  version: 2,
  templates: {
    workspace: {
      aliases: ["~notes", "team-*"],
      syncSettings: { historyTtlSeconds: 60 },
      grants: [{ to: { group: "staff" }, role: "VIEWER" }],
      collections: {
        projects: {
          schema: v.object({ name: v.string(), members: v.optional(v.array(v.string()), []) }),
          rowRules: [{ allow: "OWNER", field: "members" }],
        },
        issues: {
          schema: z.object({
            title: z.string(),
            tags: z.array(z.string()).default([]),
            number: z.number().optional(),
            views: z.bigint().optional(),
            due: z.date().optional(),
            place: z.object({ city: z.string() }).optional(),
            projectId: z.string().optional(),
          }),
          mergeRules: { tags: "SET" },
          indexes: [{ fields: ["number"], unique: true }],
          search: ["title"],
          relations: {
            project: { kind: "BELONGS_TO", collection: "projects", field: "projectId" },
            comments: {
              kind: "HAS_MANY",
              collection: "comments",
              field: "issueId",
              onDelete: "CASCADE",
              allowedByParent: true,
            },
          },
          rowRules: [{ allow: "OWNER", via: "project", field: "members" }],
          attachments: true,
          mutatorsOnly: true,
        },
        comments: {
          schema: z.object({ issueId: z.string(), text: z.string() }),
          relations: { issue: { kind: "BELONGS_TO", collection: "issues", field: "issueId" } },
          coalesce: true,
        },
        scraps: {},
      },
      mutators: {
        async createIssue(tx, { id, title }: { id: string; title: string }) {
          const [last] = await tx.collection("issues").find({ sort: { number: "desc" }, limit: 1 });
          const issue = await tx.collection("issues").create({ id, title, number: (last?.number ?? 0) + 1 });
          return issue.number;
        },
        comment: {
          args: z.object({ issueId: z.string(), text: z.string().default("+1") }),
          async run(tx, args) {
            return (await tx.collection("comments").create(args)).text;
          },
        },
        count: (tx) => tx.collection("issues").count(),
      },
    },
    archive: { aliases: ["team-old-*", "team-zero"], creators: "APP", collections: { boxes: {} } },
    settings: { aliases: ["~*"], kind: "KEY_VALUE" },
  },
  functions: {
    report: { args: z.object({ team: z.string() }), returns: z.object({ open: z.number() }) },
    titles: {
      args: v.object({ team: v.string() }),
      async run(context, { team }) {
        const workspace = await context.open("workspace", team);
        return (await workspace.collection("issues").find()).map((issue) => issue.title);
      },
    },
    tidy: { schedule: "0 3 * * *", run: (context) => context.caller.appId },
  },
  webhooks: { chat: { url: { env: "CHAT_URL" }, collections: ["issues"], filter: { field: "number", gt: 0 } } },
  migrations: {
    2: [
      { collection: "issues", rename: "name", to: "title" },
      { collection: "issues", add: "tags", default: [] },
      { collection: "comments", convert: ["lines"], to: ["text"], up: ({ lines }) => ({ text: lines.join("\n") }) },
      { mutator: "createIssue", up: ({ id, name }) => ({ id, title: name }) },
    ],
  },
});

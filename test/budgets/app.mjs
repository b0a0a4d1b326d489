// The definition of the greedy app, for `tidemark serve --app`.
import { z } from "zod";

const issues = {
  schema: z.object({
    projectId: z.string(),
    n: z.number(),
    text: z.string().optional(),
    plan: z
      .object({ name: z.string().optional(), steps: z.array(z.object({ done: z.boolean().optional() })) })
      .optional(),
  }),
  relations: { project: { kind: "BELONGS_TO", collection: "projects", field: "projectId" } },
};
const projects = {
  schema: z.object({ members: z.array(z.string()) }),
  relations: { issues: { kind: "HAS_MANY", collection: "issues", field: "projectId" } },
};

export default {
  version: 1,
  templates: {
    workspace: {
      grants: [{ to: "USERS", role: "EDITOR" }],
      collections: {
        projects,
        issues: { ...issues, rowRules: [{ allow: "OWNER", via: "project", field: "members" }] },
      },
      mutators: {
        readAll: (tx) => tx.collection("issues").find(),
        async addIssues(tx, { count }) {
          for (let n = 0; n < count; n++) await tx.collection("issues").create({ projectId: "added", n });
        },
      },
    },
  },
  functions: {
    echo: { run: (_, given) => given },
    wait: { run: () => new Promise((resolve) => setTimeout(resolve, 1000)) },
    readAllOf: { run: async (context, id) => (await context.open("workspace", id)).collection("issues").find() },
  },
};

// Two versions of one app, for the tests of devices and for the simulation.
import { z } from "zod";
import { defineApp } from "../../../src/client/app/index.ts";

const products = { schema: z.object({ stock: z.number() }), mutatorsOnly: true } as const;
const sales = {
  schema: z.object({ product: z.string(), count: z.number(), at: z.date() }),
  mutatorsOnly: true,
} as const;
const remarks = { schema: z.object({ issueId: z.string(), text: z.string() }), coalesce: true } as const;
const relations = {
  remarks: { kind: "HAS_MANY", collection: "remarks", field: "issueId", onDelete: "CASCADE" },
} as const;
const tags = z.array(z.string()).default([]);

const sell = {
  args: z.object({ product: z.string(), count: z.number().int().positive().default(1) }),
  async run(tx, { product, count }) {
    const { stock } = (await tx.collection("products").get(product)) ?? { stock: 0 };
    if (stock < count) throw new Error(`Only ${stock} left.`);
    await tx.collection("products").increment(product, { stock: -count });
    return (await tx.collection("sales").create({ product, count, at: tx.now() })).id;
  },
};

async function nextNumber(tx): Promise<number> {
  const [last] = await tx.collection("issues").find({ sort: { number: "desc" }, limit: 1 });
  return (last?.number ?? 0) + 1;
}

const shared = {
  sell,
  restock: (tx, { product, stock }) => tx.collection("products").upsert(product, { stock }),
};

export const firstShop = {
  aliases: ["~shop", "shop-*"],
  grants: [{ to: "USERS", role: "EDITOR" }],
  collections: {
    issues: {
      schema: z.object({ name: z.string().min(1), number: z.number().optional(), hours: z.number().optional(), tags }),
      mergeRules: { tags: "SET" },
      indexes: [{ fields: ["number"], unique: true }],
      relations,
    },
    remarks,
    products,
    sales,
  },
  mutators: {
    ...shared,
    async createIssue(tx, { id, name }) {
      return (await tx.collection("issues").create({ id, name, number: await nextNumber(tx) })).number;
    },
  },
} as const;

export const secondShop = {
  ...firstShop,
  collections: {
    ...firstShop.collections,
    issues: {
      ...firstShop.collections.issues,
      schema: z.object({
        title: z.string().min(1),
        priority: z.number(),
        number: z.number().optional(),
        minutes: z.number().optional(),
        tags,
        look: z.object({ color: z.string().default("grey") }).prefault({}),
      }),
    },
  },
  mutators: {
    ...shared,
    async createIssue(tx, { id, title }) {
      return (await tx.collection("issues").create({ id, title, priority: 0, number: await nextNumber(tx) })).number;
    },
  },
} as const;

export const migrations = {
  2: [
    { collection: "issues", rename: "name", to: "title" },
    { collection: "issues", add: "priority", default: 0 },
    {
      collection: "issues",
      convert: ["hours"],
      to: ["minutes"],
      up: ({ hours }) => ({ minutes: hours * 60 }),
      down: ({ minutes }) => ({ hours: minutes / 60 }),
    },
    { mutator: "createIssue", up: ({ id, name }) => ({ id, title: name }) },
  ],
};

const functions = {
  describe: {
    args: z.object({ since: z.date() }),
    run: ({ caller }, { since }) => ({ subject: caller.subject, version: caller.appVersion, since, big: 2n ** 60n }),
  },
  fail: {
    run() {
      throw new Error("Not today.");
    },
  },
};

export const first: any = defineApp({ version: 1, templates: { shop: firstShop }, functions } as any);
export const second: any = defineApp({ version: 2, templates: { shop: secondShop }, functions, migrations } as any);
export const secondOnly: any = defineApp({ ...second, minVersion: 2 });

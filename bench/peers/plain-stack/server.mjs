// A hand-written sync API: GraphQL Yoga, graphql-ws and Prisma's model API on SQLite.
import { setMaxListeners } from "node:events";
import { createServer } from "node:http";
import { PrismaBetterSqlite3 } from "@prisma/adapter-better-sqlite3";
import prismaClient from "@prisma/client";
import { useServer } from "graphql-ws/use/ws";
import { createPubSub, createSchema, createYoga } from "graphql-yoga";
import { WebSocketServer } from "ws";
import { listenOnLoopback } from "../../lib/server-process.mjs";

const prisma = new prismaClient.PrismaClient({ adapter: new PrismaBetterSqlite3({ url: "file:plain-stack.sqlite" }) });
await prisma.$queryRaw`PRAGMA journal_mode = WAL`;
await prisma.$executeRaw`PRAGMA synchronous = FULL`;
await prisma.$executeRaw`CREATE TABLE Record (
  id TEXT NOT NULL PRIMARY KEY, owner TEXT NOT NULL, title TEXT NOT NULL, body TEXT NOT NULL,
  done BOOLEAN NOT NULL, version INTEGER NOT NULL, seq INTEGER NOT NULL UNIQUE)`;

// Every subscription adds a listener; hundreds of them are expected here.
setMaxListeners(0);
const pubSub = createPubSub();
let seq = 0;

// One transaction per mutation. The adapter runs transactions one at a time, so sequence
// numbers taken inside one are committed in order.
async function save(records, store) {
  await prisma.$transaction(
    (tx) =>
      store(
        tx,
        records.map((record) => ({ ...record, seq: ++seq })),
      ),
    {
      maxWait: 30_000,
    },
  );
  for (const record of records) pubSub.publish("changed", record);
  return records.length;
}

const FIELDS = "id: ID!, owner: String!, title: String!, body: String!, done: Boolean!, version: Int!";
const schema = createSchema({
  typeDefs: `
    type Record { ${FIELDS} }
    input RecordInput { ${FIELDS} }
    type Page { records: [Record!]!, mark: Int! }
    type Query { changes(since: Int!, limit: Int!): Page! }
    type Mutation { create(records: [RecordInput!]!): Int!, update(records: [RecordInput!]!): Int! }
    type Subscription { changed: Record! }`,
  resolvers: {
    Query: {
      async changes(_, { since, limit }) {
        const records = await prisma.record.findMany({
          where: { seq: { gt: since } },
          orderBy: { seq: "asc" },
          take: limit,
        });
        return { records, mark: records.at(-1)?.seq ?? since };
      },
    },
    Mutation: {
      create: (_, { records }) => save(records, (tx, data) => tx.record.createMany({ data })),
      update: (_, { records }) =>
        save(records, async (tx, rows) => {
          for (const data of rows) await tx.record.update({ where: { id: data.id }, data });
        }),
    },
    Subscription: {
      changed: { subscribe: () => pubSub.subscribe("changed"), resolve: (record) => record },
    },
  },
});

const server = createServer(createYoga({ schema }));
useServer({ schema }, new WebSocketServer({ server, path: "/graphql" }));
listenOnLoopback(server);

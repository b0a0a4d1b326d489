import { expect, it } from "vitest";
import { readAfter } from "../../src/server/store/records.ts";
import { DATABASES } from "../support/postgres.ts";
import { startServer } from "../support/server.ts";
import { creates, newContainer } from "../sync/sync-client.ts";

it.runIf(DATABASES.includes("postgresql"))(
  "PostgreSQL reads a page of a new container without sorting the rest",
  async () => {
    const server = await startServer({ database: "postgresql" });
    try {
      const database = server.services.store;
      await database.run('ALTER TABLE "record" SET (autovacuum_enabled = false)');
      const api = await newContainer(server);
      for (const prefix of "ab") await api.commit(creates(10_000, undefined, prefix));
      const planOfPage = async (sql) => {
        let plan = "";
        async function explain(statement, params) {
          plan = JSON.stringify(await sql.all(`EXPLAIN ${statement}`, params));
          return [];
        }
        await readAfter({ dialect: sql.dialect, all: explain }, api.id, 0);
        return plan;
      };
      for (const plan of await Promise.all([
        database.snapshot(planOfPage),
        database.write(planOfPage),
        planOfPage(database),
      ])) {
        expect(plan).toContain("Index Scan using record_position");
        expect(plan).not.toContain("Sort");
      }
    } finally {
      await server.close();
    }
  },
);

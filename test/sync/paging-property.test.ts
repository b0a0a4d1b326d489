import fc from "fast-check";
import { expect, it } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { Copy, newContainer } from "./sync-client.ts";

const seed = Number(process.env.SEED ?? 20_261_221);
const id = fc.constantFrom(..."abcdefg");
const change = fc.oneof(
  fc.record({
    op: fc.constant("UPSERT"),
    id,
    set: fc.record({ level: fc.nat(3), note: fc.nat(9) }, { requiredKeys: [] }),
  }),
  fc.record({ op: fc.constant("UPDATE"), id, unset: fc.constant(["level"]) }),
  fc.record({ op: fc.constant("DELETE"), id }),
);
const step = fc.oneof(
  { weight: 5, arbitrary: fc.record({ commit: fc.array(change, { minLength: 1, maxLength: 4 }) }) },
  { weight: 5, arbitrary: fc.constant({ page: true }) },
  { weight: 1, arbitrary: fc.constant({ purge: true }) },
  { weight: 1, arbitrary: fc.record({ hold: fc.option(id) }) },
);

function applied(model, changes) {
  const next = new Map(model);
  for (const { op, id, set } of changes) {
    if (op === "UPSERT") next.set(id, { ...next.get(id), ...set });
    else if (op === "DELETE") next.delete(id);
    else next.set(id, Object.fromEntries(Object.entries(next.get(id)).filter(([field]) => field !== "level")));
  }
  return next;
}

describeOnEachDatabase("paging among writes, purges and overrides", (server) => {
  it(`leaves a copy equal to the scope whenever hasMore is false (invariants 4 to 6, seed ${seed})`, async () => {
    const property = fc.asyncProperty(
      fc.array(step, { minLength: 10, maxLength: 40, size: "max" }),
      fc.integer({ min: 1, max: 4 }),
      fc.option(fc.nat(3)),
      async (steps, limit, least) => {
        const api = await newContainer(server);
        const scope = least === null ? undefined : [{ collection: "todos", filter: { field: "level", ge: least } }];
        let model = new Map();
        let copy = new Copy(api, { limit, scope });
        let held = null;
        const visible = (records) => new Map([...records].filter(([key]) => key !== held));
        const page = async () => {
          const { hasMore } = await copy.step().catch((error) => {
            if (error.reason !== "TOMBSTONES_PURGED") throw error;
            copy = new Copy(api, { limit, scope });
            return { hasMore: true };
          });
          const inScope = [...model].filter(([, { level }]) => least === null || level >= least);
          if (!hasMore) expect(visible(copy.records)).toEqual(visible(inScope));
          return hasMore;
        };
        const hold = (key) => {
          held = key;
          return api.settings({ overrides: key === null ? [] : [{ collection: "todos", id: key, enabled: false }] });
        };

        for (const next of steps) {
          if (next.page) await page();
          else if ("hold" in next) await hold(next.hold);
          else if (next.purge) {
            await api.settings({ tombstoneTtlSeconds: 0 });
            await server.services.sync.upkeep.purge();
            await api.settings({ tombstoneTtlSeconds: 3600 });
          } else {
            const changes = [];
            for (const one of next.commit)
              if (one.op === "UPSERT" || applied(model, changes).has(one.id)) changes.push(one);
            await api.commit(changes);
            model = applied(model, changes);
          }
        }
        await hold(null);
        while (await page());
      },
    );
    await fc.assert(property, { seed, numRuns: Number(process.env.RUNS ?? 40) });
  }, 600_000);
});

import type { GraphQLSchema } from "graphql";
import type { MisfitLog } from "../../features/models/misfit-log.ts";
import type { AppModels } from "../../features/typed-api/describe.ts";
import { createAppBuilder } from "./builder.ts";
import { defineFunctions, defineMutators } from "./calls.ts";
import { defineContainers } from "./containers.ts";
import { defineReads } from "./reads.ts";
import { RecordTypes } from "./records.ts";
import { defineBatchTypes, defineCollectionSync, defineContainerSync } from "./sync.ts";
import { ValueRefs } from "./value-refs.ts";
import { defineWrites } from "./writes.ts";

/** The typed API of one app. Building it needs no server: its resolvers find the services in their context. */
export function createAppSchema(app: AppModels, log?: MisfitLog): GraphQLSchema {
  const builder = createAppBuilder({ hasSubscriptions: app.templates.some(({ models }) => models.size > 0) });
  const values = new ValueRefs(builder, app);
  const records = new RecordTypes(builder, app, values, log);
  const calls = { app, values, readers: records.readers };
  defineContainers(builder, app);
  for (const template of app.templates) {
    const all = records.define(template);
    for (const refs of all.values()) {
      defineReads(builder, records, refs);
      defineCollectionSync(builder, app, records, refs);
      defineWrites(builder, app, values, refs);
    }
    const batches = all.size > 0 ? defineBatchTypes(builder, template, all) : undefined;
    if (batches) defineContainerSync(builder, { app, values, records, template, all }, batches);
    defineMutators(builder, calls, template, batches);
  }
  defineFunctions(builder, calls);
  // Fields stay in the definition's order.
  return builder.toSchema({ sortSchema: false });
}

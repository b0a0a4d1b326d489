import type { GraphQLSchema } from "graphql";
import { LRUCache } from "lru-cache";
import type { Logger } from "../../logger.ts";
import type { Tables } from "./api/events.ts";
import { Table } from "./api/table.ts";
import { buildTypedSchema } from "./api/typed-schema.ts";
import type { ModelSchema } from "./schema/model.ts";
import { parseModels } from "./schema/parse.ts";

/** One schema, compiled. Containers with the same schema share it. */
export interface CompiledModels {
  schema: ModelSchema;
  tables: Tables;
  graphqlSchema: GraphQLSchema;
}

export class ModelCompiler {
  // A compiled schema takes about a thousand times the memory of its text.
  readonly #compiled = new LRUCache<string, CompiledModels>({
    maxSize: 512 * 1024,
    sizeCalculation: (_compiled, sdl) => sdl.length + 4096,
  });

  constructor(private readonly logger: Logger) {}

  compile(sdl: string): CompiledModels {
    const known = this.#compiled.get(sdl);
    if (known) return known;
    const schema = parseModels(sdl);
    const tables = new Map([...schema.models].map(([name, model]) => [name, new Table(schema, model, this.logger)]));
    const compiled = { schema, tables, graphqlSchema: buildTypedSchema(schema, tables) };
    this.#compiled.set(sdl, compiled);
    return compiled;
  }
}

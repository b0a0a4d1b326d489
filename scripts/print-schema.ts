import { writeFileSync } from "node:fs";
import { isObjectType, lexicographicSortSchema, printSchema } from "graphql";
import { createSchema } from "../src/server/graphql/schema.ts";
import { fromRoot } from "./layout.mjs";

const schema = lexicographicSortSchema(createSchema());
writeFileSync(fromRoot("schema.graphql"), `${printSchema(schema)}\n`);

const objectTypes = Object.values(schema.getTypeMap())
  .filter(isObjectType)
  .map(({ name }) => name)
  .filter((name) => !/^(__|(Query|Mutation|Subscription)$)/.test(name));
writeFileSync(
  fromRoot("src/bindings/graphql-cache/object-types.generated.ts"),
  `// Written by \`npm run schema\`.\nexport const OBJECT_TYPES: readonly string[] = ${JSON.stringify(objectTypes, null, 2)};\n`,
);

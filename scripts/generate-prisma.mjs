// A Prisma client serves one provider, so both clients are generated from the one model in prisma/model.
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const prisma = createRequire(import.meta.url).resolve("prisma/build/index.js");
const model = readdirSync(join(root, "prisma/model"))
  .sort()
  .map((file) => readFileSync(join(root, "prisma/model", file), "utf8"))
  .join("\n");

/** The store turns each BigInt into a number (store/prisma/model-api.ts), so the types have to say so. */
function typeBigIntsAsNumbers(folder) {
  for (const name of readdirSync(folder)) {
    const types = readFileSync(join(folder, name), "utf8");
    writeFileSync(join(folder, name), types.replaceAll(/\bbigint( \| number)?\b/g, "number"));
  }
}

mkdirSync(join(root, "prisma/.derived"), { recursive: true });
for (const provider of ["sqlite", "postgresql"]) {
  const schema = join(root, "prisma/.derived", `${provider}.prisma`);
  const header = `generator client {
  provider            = "prisma-client"
  output              = "../../src/server/store/generated/${provider}"
  moduleFormat        = "esm"
  importFileExtension = "ts"
  compilerBuild       = "small"
}

datasource db {
  provider = "${provider}"
}
`;
  writeFileSync(schema, `${header}\n${model}`);
  execFileSync(process.execPath, [prisma, "generate", "--schema", schema, "--no-hints"], {
    cwd: root,
    stdio: ["ignore", "ignore", "inherit"],
    // Generating never runs the schema engine; naming any executable skips its download.
    env: { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: "1" },
  });
  typeBigIntsAsNumbers(join(root, "src/server/store/generated", provider, "models"));
}

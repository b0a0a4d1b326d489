// Calls a running server with the operations that `npm run codegen` made from operations.graphql:
//   TIDEMARK_ADMIN_KEY=… npx tsx examples/typed-operations/main.ts [URL]
import {
  BaseSyncDocument,
  CreateTodoDocument,
  DeltaSyncDocument,
  FinishTodoDocument,
  OpenContainerDocument,
  type TypedDocumentString,
} from "./operations.generated.ts";

const url = process.argv[2] ?? "http://localhost:4000";

/** The document's type checks the variables, and gives the result its type. */
async function request<Result, Variables>(
  query: TypedDocumentString<Result, Variables>,
  variables: Variables,
): Promise<Result> {
  const response = await fetch(new URL("/graphql", url), {
    method: "POST",
    headers: { "content-type": "application/json", authorization: `Bearer ${process.env.TIDEMARK_ADMIN_KEY}` },
    body: JSON.stringify({ query, variables }),
  });
  const { data, errors } = (await response.json()) as { data: Result; errors?: { message: string }[] };
  if (errors) throw new Error(errors[0]?.message);
  return data;
}

const { openContainer } = await request(OpenContainerDocument, { alias: "typed-operations" });
const container = openContainer.id;
const { createRecord } = await request(CreateTodoDocument, { container, data: { title: "Milk", done: false } });

let page = (await request(BaseSyncDocument, { container })).baseSync;
while (page.hasMore) page = (await request(BaseSyncDocument, { container, cursor: page.cursor })).baseSync;

await request(FinishTodoDocument, { container, id: createRecord.record.id, version: createRecord.record._version });

const { deltaSync } = await request(DeltaSyncDocument, { container, cursor: page.cursor });
for (const { data, _version } of deltaSync.items) console.log(`Version ${_version}: ${JSON.stringify(data)}`);

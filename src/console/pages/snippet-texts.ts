import type { ContainerKind } from "../../core/model.ts";

export interface SnippetFacts {
  url: string;
  token: string;
  container: string;
  kind: ContainerKind;
  collection: string;
}

const literal = JSON.stringify;

function shellWord(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

function curlGraphql({ url, token }: SnippetFacts, query: string): string {
  return `curl ${shellWord(`${url}/graphql`)} \\
  -H ${shellWord(`Authorization: Bearer ${token}`)} \\
  -H 'Content-Type: application/json' \\
  -d ${shellWord(literal({ query }))}`;
}

/** Code that works as it is pasted, by the name of its tab. */
export function snippetsFor(facts: SnippetFacts): Record<string, string> {
  const { url, token, kind } = facts;
  const container = literal(facts.container);
  const collection = literal(facts.collection);
  const connect = `const client = connect({
  url: ${literal(url)},
  token: ${literal(token)},
});`;
  const open = `import { connect } from "tidemark/client";

${connect}
const container = await client.open(${container});`;

  if (kind === "FILES") {
    return {
      "Folder sync": `mkdir -p folder && tidemark sync folder ${shellWord(facts.container)} \\
  --url ${shellWord(url)} \\
  --key ${shellWord(token)}`,
      curl: `echo Hello | curl -X PUT --data-binary @- \\
  -H ${shellWord(`Authorization: Bearer ${token}`)} \\
  ${shellWord(`${url}/files/${facts.container}/hello.txt`)}`,
    };
  }
  if (kind === "KEY_VALUE") {
    return {
      JavaScript: `${open}
const entries = container.keyValues();

entries.observe("", (all) => console.log(all));
await entries.set("greeting", "Hello from my app");`,
      curl: curlGraphql(
        facts,
        `mutation { setEntry(container: ${container}, key: "greeting", value: "Hello from curl") { key } }`,
      ),
    };
  }
  return {
    JavaScript: `${open}
const records = container.collection(${collection});

records.observe({}, ({ items }) => console.log(items));
await records.create({ title: "Hello from my app", done: false });`,
    React: `import { connect } from "tidemark/client";
import { TidemarkProvider, useQuery } from "tidemark/react";

${connect}

function Records() {
  const { items } = useQuery(${collection});
  return items.map((item) => <p key={item.id}>{item.title}</p>);
}

export default function App() {
  return (
    <TidemarkProvider client={client} container=${container}>
      <Records />
    </TidemarkProvider>
  );
}`,
    curl: curlGraphql(
      facts,
      `mutation { createRecord(container: ${container}, collection: ${collection}, data: {title: "Hello from curl", done: false}) { record { id } } }`,
    ),
  };
}

import { blobSource } from "../../src/transfer/bytes.ts";
import { exportRecords } from "../../src/transfer/export.ts";
import { importRecords } from "../../src/transfer/import.ts";

async function roundTrip({ url, key, container, bytes }) {
  async function request(query, variables) {
    const headers = { "content-type": "application/json", authorization: `Bearer ${key}` };
    const response = await fetch(`${url}/graphql`, {
      method: "POST",
      headers,
      body: JSON.stringify({ query, variables }),
    });
    return (await response.json()).data;
  }
  const remote = { request, container, collection: "notes" };
  await importRecords(remote, blobSource("notes.csv.gz", new Blob([new Uint8Array(bytes)])));
  let text = "";
  for await (const piece of exportRecords(remote, { format: "csv" })) text += piece;
  return text;
}

Object.assign(globalThis, { roundTrip });

// A user's program, run in a project that has installed the package. Usage: node app.mjs PACKAGE URL KEY
const [name, url, token] = process.argv.slice(2);
const whole = name === "tidemark";
const { connect } = await import(whole ? "tidemark/client" : name);
await import(whole ? "tidemark/client/files" : `${name}/files`);
await import(`${name}/auth`);
const storage = whole ? (await import("tidemark/client/sqlite")).sqliteStorage("app.db") : undefined;

const client = connect({ url, token, storage });
const container = await client.open("shop");
const products = container.collection("products");
await products.create({ name: `Made with ${name}` });
await container.sync();
console.log((await products.find({ sort: { name: "asc" } })).map((product) => product.name).join(", "));
await client.close();

if (whole) {
  const { createServer } = await import("tidemark");
  await (await createServer({ port: 0, data: "embedded", logLevel: "error" })).close();
}

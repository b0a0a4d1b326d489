import { connect } from "../../src/client/index.ts";
import { sqliteStorage } from "../../src/client/sqlite.ts";

const [url, token, ref, path] = process.argv.slice(2);
const container = await connect({ url, token, storage: sqliteStorage(path) }).open(ref);
await container.collection("todos").create({ id: "last" });
process.kill(process.pid, "SIGKILL");

// The last release, on SQLite, under the same client as today's server.
import { RELEASED_CLI } from "../lib/released.mjs";
import { startTidemark } from "../lib/tidemark-server.mjs";
import { prepare } from "./tidemark.mjs";

export { connect } from "./tidemark.mjs";

export const name = "released";

export const start = async ({ dir }) => prepare([await startTidemark({ dir, cli: RELEASED_CLI })]);

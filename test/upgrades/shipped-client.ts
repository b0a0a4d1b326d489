export { openFiles } from "../../src/client/files/index.ts";
export { connect } from "../../src/client/index.ts";

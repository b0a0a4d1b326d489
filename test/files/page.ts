import { connect } from "tidemark/client";
import { openFiles } from "tidemark/client/files";

globalThis.start = async (url, token, container) => {
  globalThis.files = await openFiles(connect({ url, token, autoStart: false }), container);
};

// Two Tidemark servers on one PostgreSQL.
import * as single from "./tidemark-pg.mjs";

export const name = "tidemark-pg2";
export const start = (options) => single.start(options, 2);
export const connect = single.connect;

const driver = (path) => new URL(`../${path}`, import.meta.url).href;

/** `installed` peers need packages of their own. `durable` systems acknowledge a write only once it is on disk. */
export const SYSTEMS = {
  tidemark: { driverUrl: driver("drivers/tidemark.mjs"), ours: true, durable: true },
  "tidemark-pg": { driverUrl: driver("drivers/tidemark-pg.mjs"), ours: true, durable: true },
  "tidemark-pg2": { driverUrl: driver("drivers/tidemark-pg2.mjs"), ours: true, durable: true },
  released: { driverUrl: driver("drivers/released.mjs"), ours: true, durable: true },
  floor: { driverUrl: driver("peers/floor/driver.mjs"), durable: true },
  "plain-stack": { driverUrl: driver("peers/plain-stack/driver.mjs"), installed: true, durable: true },
  pouchdb: { driverUrl: driver("peers/pouchdb/driver.mjs"), installed: true, durable: false },
  triplit: { driverUrl: driver("peers/triplit/driver.mjs"), installed: true, durable: false },
};

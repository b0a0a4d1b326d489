// npm run record:release
// Records this version's schema, surface and stored formats, which every later version must keep to.
import { join } from "node:path";
import { RELEASES, VERSION } from "./fixture.ts";
import { recordDevices } from "./record/devices.ts";
import { recordMissing } from "./record/parts.ts";
import { recordPrograms, recordSurface } from "./record/programs.ts";
import { recordPostgres, recordSqlite } from "./record/store.ts";

const recorded = await recordMissing(join(RELEASES, VERSION), {
  surface: { folder: ".", proof: "surface.txt", record: recordSurface },
  sqlite: { folder: ".", proof: "expected.json", record: recordSqlite },
  postgresql: { folder: "postgresql", proof: "expected.json", record: recordPostgres },
  devices: { folder: "devices", proof: "rxdb.json", record: recordDevices },
  programs: { folder: "programs", proof: "typed-program.mts", record: recordPrograms },
});
console.log(`Recorded for ${VERSION}: ${recorded.join(", ")}.`);

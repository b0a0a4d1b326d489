import { writeFileSync } from "node:fs";
import { renderSettingsPage } from "../src/server/settings/docs.ts";

writeFileSync(new URL("../docs/settings.md", import.meta.url), renderSettingsPage());

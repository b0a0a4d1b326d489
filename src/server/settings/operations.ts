import { POSTGRES_URL, SECRET_KEY } from "./server.ts";
import { optionalText } from "./setting.ts";

export const operationsSettings = {
  databaseListenUrl: optionalText(
    "When --database-url goes through a transaction pooler, a direct address for the one connection that listens.",
    POSTGRES_URL,
  ),
  metricsKey: optionalText("A key that may read /metrics and nothing else. The admin key may too.", SECRET_KEY),
};

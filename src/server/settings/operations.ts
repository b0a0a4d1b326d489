import { POSTGRES_URL, SECRET_KEY } from "./server.ts";
import { optionalText, seconds } from "./setting.ts";

export const operationsSettings = {
  databaseListenUrl: optionalText(
    "When --database-url goes through a transaction pooler, a direct address for the one connection that listens.",
    POSTGRES_URL,
  ),
  databaseTimeoutSeconds: seconds(
    30,
    "How long PostgreSQL may take over one statement, a wait for a lock included, before its transaction is given up.",
    { min: 0.1 },
  ),
  metricsKey: optionalText("A key that may read /metrics and nothing else. The admin key may too.", SECRET_KEY),
};

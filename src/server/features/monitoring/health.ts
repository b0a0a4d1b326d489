import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { TidemarkError } from "../../../core/errors.ts";
import { verified } from "../../access/verified-caller.ts";
import type { Feature, Foundation } from "../../feature.ts";
import { connectionsOf } from "../../gateway/connections.ts";
import { answerJson, credentialsOf, type Route, shuttingDown } from "../../gateway/route.ts";
import type { Logger } from "../../logger.ts";
import type { Settings } from "../../settings/index.ts";
import { type Bus, SOLITARY_BUS } from "../../store/bus.ts";
import type { Database } from "../../store/database.ts";
import { ping } from "../../store/monitoring/ping.ts";
import { Metrics } from "./metrics.ts";

const READY_TIMEOUT_MS = 2000;

export async function createOperations(foundation: Foundation): Promise<Feature> {
  return { routes: [readyRoute(foundation), metricsRoute(foundation)] };
}

export async function openBus(settings: Settings, database: Database, logger: Logger): Promise<Bus> {
  if (database.dialect === "sqlite") return SOLITARY_BUS;
  return (await import("../../store/postgres-bus.ts")).PostgresBus.open(database, settings, logger);
}

function readyRoute(foundation: Foundation): Route {
  // It needs no credential, so callers share one probe rather than each taking a connection.
  let probe: Promise<void> | undefined;
  return async (_request, response, url) => {
    if (url.pathname !== "/ready") return false;
    if (connectionsOf(foundation).draining) throw shuttingDown();
    probe ??= ping(foundation.database).finally(() => {
      probe = undefined;
    });
    if (!(await succeedsWithin(probe, READY_TIMEOUT_MS))) {
      throw new TidemarkError("UNAVAILABLE", "The database does not answer.", { retryAfterMs: 1000 });
    }
    answerJson(response, 200, { status: "ready" }, { "cache-control": "no-store" });
    return true;
  };
}

function succeedsWithin(work: Promise<void>, timeoutMs: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, timeoutMs, false);
    work
      .then(
        () => resolve(true),
        () => resolve(false),
      )
      .finally(() => clearTimeout(timer));
  });
}

function metricsRoute(foundation: Foundation): Route {
  const metrics = new Metrics(foundation);
  return async (request, response, url) => {
    if (url.pathname !== "/metrics") return false;
    await requireOperator(foundation, request);
    const text = await metrics.render();
    response.writeHead(200, {
      "content-type": "text/plain; version=0.0.4; charset=utf-8",
      "cache-control": "no-store",
    });
    response.end(text);
    return true;
  };
}

async function requireOperator({ settings, access }: Foundation, request: IncomingMessage): Promise<void> {
  const credentials = credentialsOf(request, settings);
  const digest = (text: string): Buffer => hash("sha256", text, "buffer");
  const given = credentials.authorization?.replace(/^Bearer +/i, "") ?? "";
  if (settings.metricsKey && timingSafeEqual(digest(given), digest(settings.metricsKey))) return;
  if (verified(await access.authenticate(credentials)).kind === "ADMIN") return;
  throw new TidemarkError("FORBIDDEN", "Metrics need the admin key, or the key of --metrics-key.");
}

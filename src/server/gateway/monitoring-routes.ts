import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { TidemarkError } from "../../core/errors.ts";
import type { Access } from "../access/index.ts";
import { verified } from "../access/verified-caller.ts";
import type { Metrics } from "../features/monitoring/metrics.ts";
import type { Settings } from "../settings/index.ts";
import { ping } from "../store/monitoring/ping.ts";
import type { Store } from "../store/store.ts";
import type { Connections } from "./connections.ts";
import { answerJson, credentialsOf, type Route, shuttingDown } from "./route.ts";

const READY_TIMEOUT_MS = 2000;

export function readyRoute({ store, connections }: { store: Store; connections: Connections }): Route {
  // It needs no credential, so callers share one probe rather than each taking a connection.
  let probe: Promise<void> | undefined;
  return async (_request, response, url) => {
    if (url.pathname !== "/ready") return false;
    if (connections.draining) throw shuttingDown();
    probe ??= ping(store).finally(() => {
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

interface MetricsRouteDeps {
  settings: Settings;
  access: Pick<Access, "authenticate">;
  metrics: Metrics;
}

export function metricsRoute(deps: MetricsRouteDeps): Route {
  return async (request, response, url) => {
    if (url.pathname !== "/metrics") return false;
    await requireOperator(deps, request);
    const text = await deps.metrics.render();
    response.writeHead(200, {
      "content-type": "text/plain; version=0.0.4; charset=utf-8",
      "cache-control": "no-store",
    });
    response.end(text);
    return true;
  };
}

async function requireOperator({ settings, access }: MetricsRouteDeps, request: IncomingMessage): Promise<void> {
  const credentials = credentialsOf(request, settings);
  const digest = (text: string): Buffer => hash("sha256", text, "buffer");
  const given = credentials.authorization?.replace(/^Bearer +/i, "") ?? "";
  if (settings.metricsKey && timingSafeEqual(digest(given), digest(settings.metricsKey))) return;
  if (verified(await access.authenticate(credentials)).kind === "ADMIN") return;
  throw new TidemarkError("FORBIDDEN", "Metrics need the admin key, or the key of --metrics-key.");
}

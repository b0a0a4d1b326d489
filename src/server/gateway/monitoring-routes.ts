import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { TidemarkError } from "../../core/errors.ts";
import type { Access } from "../access/index.ts";
import { verified } from "../access/verified-caller.ts";
import type { WriteHealth } from "../engine/commit/write-health.ts";
import type { BlockStoreHealth } from "../features/files/blocks/health.ts";
import type { Metrics } from "../features/monitoring/metrics.ts";
import type { Settings } from "../settings/index.ts";
import { ping, tryWrite } from "../store/monitoring/ping.ts";
import type { Store } from "../store/store.ts";
import type { Connections } from "./connections.ts";
import { answerJson, credentialsOf, type Route, shuttingDown } from "./route.ts";

const READY_TIMEOUT_MS = 2000;

interface ReadyRouteDeps {
  store: Store;
  writes: WriteHealth;
  blocks: BlockStoreHealth;
  connections: Connections;
}

export function readyRoute({ store, writes, blocks, connections }: ReadyRouteDeps): Route {
  // It needs no credential, so callers share one probe rather than each taking a connection.
  let probe: Promise<string | undefined> | undefined;
  return async (_request, response, url) => {
    if (url.pathname !== "/ready") return false;
    if (connections.draining) throw shuttingDown();
    probe ??= answeredInTime(findProblem(store, writes)).finally(() => {
      probe = undefined;
    });
    const ofBlocks = blocks.problem();
    const problem = (await probe) ?? (ofBlocks?.isRefusal ? ofBlocks.message : undefined);
    if (problem) throw new TidemarkError("UNAVAILABLE", problem, { retryAfterMs: 1000 });
    // Another server could do no better with locked containers or a bucket that is down, so this one stays in service.
    const faults = {
      ...(writes.stalled > 0 && { stalledWrites: writes.stalled }),
      ...(ofBlocks && { blockStore: ofBlocks.message }),
    };
    const status = { status: Object.keys(faults).length > 0 ? "degraded" : "ready", ...faults };
    answerJson(response, 200, status, { "cache-control": "no-store" });
    return true;
  };
}

async function findProblem(store: Store, writes: WriteHealth): Promise<string | undefined> {
  if (writes.blocked) return "Writes are stalled.";
  if ((await ping(store)).readOnly) return "The database is read-only.";
  if (!writes.failing) return undefined;
  // A server that is out of service gets no writes, so it has to find out for itself that they work again.
  return tryWrite(store).then(
    () => void writes.stored(),
    () => "The database refuses writes.",
  );
}

function answeredInTime(problem: Promise<string | undefined>): Promise<string | undefined> {
  const silent = "The database does not answer.";
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, READY_TIMEOUT_MS, silent);
    problem.then(resolve, () => resolve(silent)).finally(() => clearTimeout(timer));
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

import { planOf } from "../../core/where.ts";
import { createBackgroundTask } from "../../protocol/retry.ts";
import { ignore } from "../../protocol/timing.ts";
import type { LiveResult, Mode, Query, Unsubscribe } from "../api/query.ts";
import { hasCode } from "../errors.ts";
import { tell } from "../listeners.ts";
import type { Host } from "../records/host.ts";
import { observeLocal } from "./live-query.ts";
import { treeItem } from "./relations.ts";
import { fetchRows, fetchTrees } from "./remote.ts";

/** A live query that asks the server: at first, and again whenever the container or this device's queue has moved. */
export function observeNetwork(
  host: Host,
  collection: string,
  query: Query,
  mode: Mode,
  listener: (result: LiveResult) => void,
): Unsubscribe {
  const { catalog, replica, syncer, session } = host;
  const plan = planOf(query);
  const life = new AbortController();
  let local: LiveResult | undefined;
  let showsLocal = mode === "cache-then-network";
  let error: Error | undefined;
  let shown: string | undefined;
  const show = (result: LiveResult) => life.signal.aborted || tell(listener, result, session.report);

  const ask = createBackgroundTask(
    async () => {
      try {
        if (mode !== "network-only" && replica.outbox.pending > 0) await syncer.push();
        const { rows, total } = await fetchRows(host, collection, plan, true);
        const trees = await fetchTrees(host, rows, query.include);
        const answer = JSON.stringify([total, trees]);
        if (answer !== shown) show({ items: trees.map(treeItem), total, complete: true, source: "network" });
        shown = answer;
        showsLocal = false;
        error = undefined;
      } catch (failure) {
        const isNews = !error;
        error = failure as Error;
        shown = undefined;
        showsLocal = mode !== "network-only";
        if (isNews) show({ ...(local ?? { items: [], total: 0, complete: false, source: "network" }), error });
        if (hasCode(failure, "UNAVAILABLE", "RATE_LIMITED") && !syncer.signal.aborted) throw failure;
      }
    },
    session.backoff,
    life.signal,
  );

  const stopLocal =
    mode === "network-only"
      ? ignore
      : observeLocal(catalog, collection, query, (result) => {
          local = result;
          if (showsLocal) show(error ? { ...result, error } : result);
        });
  const stop = replica.changed.follow(() => `${replica.meta.revision} ${replica.outbox.pending}`, ask.run);
  return () => {
    life.abort();
    stopLocal();
    stop();
  };
}

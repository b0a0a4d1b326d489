// What owners need in order to debug sync.

import type { Limits } from "../../../core/limits.ts";
import type { Badge } from "../../../core/model.ts";
import { checkName } from "../../../core/values.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";
import { requireAdmin } from "../../access/verified-caller.ts";
import type { Sync } from "../../engine/index.ts";
import { checkPageSize } from "../../engine/pull/pages.ts";
import type { Container } from "../../store/container.ts";
import type { Device } from "../../store/devices.ts";
import { devicesByContact, type Tombstone, tombstonesByTime } from "../../store/monitoring/lists.ts";
import type { Store } from "../../store/store.ts";
import { type Activity, ContainerSeries, Series, STEP_MS } from "./activity.ts";
import type { ConnectionCounts } from "./connection-counts.ts";
import { type Incident, Incidents } from "./incidents.ts";
import { type Page, type PageRequest, readLatestFirst } from "./latest-first.ts";

export interface DeviceStatus extends Device {
  subject: string | null;
  lag: number | null;
  badge(work: Work): Promise<Badge | null>;
}

export interface Monitoring {
  devices(caller: Caller, ref: string, page: PageRequest): Promise<Page<DeviceStatus>>;
  tombstones(caller: Caller, ref: string, collection: string, page: PageRequest): Promise<Page<Tombstone>>;
  incidents(caller: Caller, ref: string): Promise<Incident[]>;
  activity(caller: Caller, ref: string): Promise<Activity>;
  serverActivity(caller: Caller): Activity;
  close(): void;
}

interface MonitoringDeps {
  settings: Limits;
  store: Store;
  connections: ConnectionCounts;
  sync: Pick<Sync, "events" | "feed" | "containers" | "devices" | "badges">;
}

export function createMonitoring({ settings, store, connections, sync }: MonitoringDeps): Monitoring {
  const server = new Series();
  const containers = new ContainerSeries();
  const incidents = new Incidents();

  sync.events.on("decided", (decision) => {
    const { container, results, latencyMs } = decision;
    const now = Date.now();
    server.addCommit(now, results.length, latencyMs);
    containers.of(container.id).addCommit(now, results.length, latencyMs);
    incidents.note(decision);
  });

  // Twice in a step, so that a late timer leaves no step empty.
  const sampling = setInterval(() => {
    const { sockets, streams } = connections;
    server.setConnections(Date.now(), sockets + streams);
    containers.sampleConnections(Date.now(), (id) => sync.feed.watcherCount(id));
  }, STEP_MS / 2).unref();

  async function owned(caller: Caller, ref: string): Promise<Container> {
    return (await sync.containers.open(caller, ref, "OWNER")).container;
  }

  return {
    async devices(caller, ref, request) {
      checkPageSize(request.first, "first", settings);
      const { id, revision, config } = await owned(caller, ref);
      await sync.devices.save();
      const page = await readLatestFirst(
        request,
        (from, limit) => devicesByContact(store, id, from, limit),
        (device) => [device.seenAt, device.id],
      );
      const items = page.items.map((device) => ({
        ...device,
        subject: /^user:[^:]*:(.*)$/s.exec(device.identity)?.[1] ?? null,
        lag: config.syncSettings.badging ? Math.max(0, revision - device.receivedRevision) : null,
        badge: (work: Work) => sync.badges.read(caller, id, device.id, {}, work),
      }));
      return { ...page, items };
    },

    async tombstones(caller, ref, collection, request) {
      checkPageSize(request.first, "first", settings);
      checkName(collection, "A collection's name", settings);
      const { id } = await owned(caller, ref);
      return readLatestFirst(
        request,
        (from, limit) => tombstonesByTime(store, id, collection, from, limit),
        (tombstone) => [tombstone.changedAt, tombstone.id],
      );
    },

    incidents: async (caller, ref) => incidents.of((await owned(caller, ref)).id),
    activity: async (caller, ref) => containers.of((await owned(caller, ref)).id).read(Date.now()),

    serverActivity(caller) {
      requireAdmin(caller, "see the server's activity");
      return server.read(Date.now());
    },

    close: () => clearInterval(sampling),
  };
}

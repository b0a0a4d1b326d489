import { bytes, milliseconds, seconds, whole } from "./setting.ts";

export const syncSettings = {
  purgeIntervalSeconds: seconds(60, "How often expired tombstones are purged."),
  pollIntervalMs: milliseconds(1000, "How often a server on PostgreSQL looks for changes whose wake-up was lost."),
  maxQueuedCommits: whole(
    10_000,
    "One user's commits waiting to be written; twice this for all. Past it, writes are shed.",
  ),
  maxQueuedBytes: bytes(256 * 1024 * 1024, "The size of one user's commits waiting to be written; twice this for all."),
  maxCommitBytes: bytes(128 * 1024 * 1024, "The size of all the records that one commit or push touches."),
  maxConfigBytes: bytes(4 * 1024 * 1024, "The size of one container's settings, schemas, rules and grants."),
  maxWatchedContainers: whole(1000, "The most containers that one subscription or long poll may watch."),
  maxAwaitSeconds: seconds(300, "The longest timeout of a long poll."),
};
